within DDFC;
package Functions "Limits and curves, continuous so that they raise no events"
end Functions;
