within DDFC.Grids;
model ThreeArea "Three nine-bus areas with five machines, four wind farms, six IBRs and two SVCs"
  extends Parts.PartialThreeArea;
  parameter Types.PerUnit inertiaScaleG4 = 1;
  parameter Types.PerUnit inertiaScaleG5 = 1;
  input Types.PerUnit trip_g4(start=0) "1 disconnects G4";
  input Types.PerUnit trip_g5(start=0) "1 disconnects G5";
  Types.PerUnit agc3Pu = agcMw[3]/max(g4.runningMva + g5.runningMva, 1);
  Parts.Plant247 g4(dispatchMw=dispatchG4, inertiaScale=inertiaScale*inertiaScaleG4, trip=trip_g4, setpointPu=agc3Pu)
    annotation (Placement(transformation(extent={{135,-70},{155,-50}})));
  Parts.Plant192 g5(dispatchMw=dispatchG5, inertiaScale=inertiaScale*inertiaScaleG5, trip=trip_g5, setpointPu=agc3Pu)
    annotation (Placement(transformation(extent={{210,-70},{230,-50}})));
equation
  connect(g4.terminal, area3.source1) annotation (Line(points={{145,-50},{145,-40},{160,-40},{160,-30}}));
  connect(g5.terminal, area3.source3) annotation (Line(points={{220,-50},{220,-30}}));
  df[3] = (g4.machine.inertiaMws*g4.pmu.deviationHz + g5.machine.inertiaMws*g5.pmu.deviationHz)
    /(g4.machine.inertiaMws + g5.machine.inertiaMws);
  imbalance[3] = area3.addedLoadMw + g4.lostMw + g5.lostMw + wt4.lostMw;
  annotation (
    Diagram(coordinateSystem(extent={{-340,-90},{340,130}})),
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end ThreeArea;
