within DDFC.Grids.Parts;
model Plant192 "The 192 MVA unit of the WSCC system; machine data on 100 MVA"
  extends Sources.PowerPlant(
    ratingMva=192,
    voltageSetpointPu=1.025,
    machine(
      h=6.4*inertiaScale, d=ratingMva/100,
      xd=0.8958, xd1=0.1198, xq=0.8645, xq1=0.1969, td01=6, tq01=0.535),
    stabiliser(gain=5, leadTime=0.5, lagTime=0.02));
  parameter Types.PerUnit inertiaScale = 1;
end Plant192;
