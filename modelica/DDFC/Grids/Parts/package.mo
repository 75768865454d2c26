within DDFC.Grids;
package Parts "What the grids are assembled from"
end Parts;
