within DDFC;
package Grids "Complete grids, ready to export"
end Grids;
