within DDFC;
package Types "Quantities with their units"
end Types;
