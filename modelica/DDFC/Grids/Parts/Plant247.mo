within DDFC.Grids.Parts;
model Plant247 "The 247.5 MVA unit of the WSCC system; machine data on 100 MVA"
  extends Sources.PowerPlant(
    ratingMva=247.5,
    voltageSetpointPu=1.04,
    machine(
      h=23.64*inertiaScale, d=ratingMva/100,
      xd=0.146, xd1=0.0608, xq=0.0969, xq1=0.0969, td01=8.96, tq01=0.31),
    stabiliser(gain=25, leadTime=0.5, lagTime=0.02));
  parameter Types.PerUnit inertiaScale = 1;
end Plant247;
