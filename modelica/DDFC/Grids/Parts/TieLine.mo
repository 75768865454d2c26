within DDFC.Grids.Parts;
model TieLine "Tie between nine-bus areas, with the data of their line from bus 2 to bus 3"
  extends Network.Line(r=0.032, x=0.161, b=0.306);
end TieLine;
