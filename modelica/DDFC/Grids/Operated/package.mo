within DDFC.Grids;
package Operated "The grids with inputs for AGC and for their ties, as the bundled grid maps run them"
end Operated;
