within DDFC.Grids;
model ThreeAreaRenewables "The three-area grid with inverters for G4 and G5, and a condenser at bus 15"
  extends Parts.PartialThreeArea;
  parameter Types.PerUnit inertiaScaleCondenser = 1;
  Sources.Inverter inverter13(ratingMva=247.5, dispatchMw=dispatchG4, droopGain=0)
    annotation (Placement(transformation(extent={{135,-70},{155,-50}})));
  Sources.Inverter inverter15(ratingMva=192, dispatchMw=dispatchG5, droopGain=0)
    annotation (Placement(transformation(extent={{195,-70},{215,-50}})));
  Sources.PowerPlant condenser(
    ratingMva=100,
    dispatchMw=0,
    voltageSetpointPu=1.025,
    machine(
      h=2*inertiaScale*inertiaScaleCondenser, d=1,
      xd=1.72, xd1=0.23, xq=1.66, xq1=0.378, td01=6, tq01=0.535),
    stabiliser(stages=0),
    governor(gain=0, minValvePu=-1)) annotation (Placement(transformation(extent={{225,-70},{245,-50}})));
equation
  connect(inverter13.terminal, area3.source1)
    annotation (Line(points={{145,-50},{145,-40},{160,-40},{160,-30}}));
  connect(inverter15.terminal, area3.source3)
    annotation (Line(points={{205,-50},{205,-40},{220,-40},{220,-30}}));
  connect(condenser.terminal, area3.source3)
    annotation (Line(points={{235,-50},{235,-40},{220,-40},{220,-30}}));
  df[3] = condenser.pmu.deviationHz;
  imbalance[3] = area3.addedLoadMw + wt4.lostMw;
  annotation (
    Diagram(coordinateSystem(extent={{-340,-90},{340,130}})),
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end ThreeAreaRenewables;
