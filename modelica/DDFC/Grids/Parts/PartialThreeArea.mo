within DDFC.Grids.Parts;
partial model PartialThreeArea "Three nine-bus areas with every unit except G4 and G5; G1 is the slack"
  parameter Types.PerUnit inertiaScale = 1 "Scales the inertia of every synchronous machine";
  parameter Types.PerUnit inertiaScaleG1 = 1;
  parameter Types.PerUnit inertiaScaleG2 = 1;
  parameter Types.PerUnit inertiaScaleG3 = 1;
  parameter Types.Frequency deadbandHz(min=0) = 0 "Of every governor and of IBR droop, each way";
  parameter Types.PerUnit loadCurrentShare = 1 "Constant-current share of the loads; the rest is impedance";
  parameter Types.ActivePower demand2 = 125 "Load at bus 2";
  parameter Types.ActivePower demand4 = 100 "Load at bus 4";
  parameter Types.ActivePower demand6 = 90 "Load at bus 6";
  parameter Types.ActivePower demand8 = 125 "Load at bus 8";
  parameter Types.ActivePower demand10 = 100 "Load at bus 10";
  parameter Types.ActivePower demand12 = 90 "Load at bus 12";
  parameter Types.ActivePower demand14 = 125 "Load at bus 14";
  parameter Types.ActivePower demand16 = 100 "Load at bus 16";
  parameter Types.ActivePower demand18 = 90 "Load at bus 18";
  parameter Types.ActivePower dispatchG2 = 71.99;
  parameter Types.ActivePower dispatchG3 = 133;
  parameter Types.ActivePower dispatchG4 = 72.24;
  parameter Types.ActivePower dispatchG5 = 128;
  parameter Types.ActivePower dispatchWt1 = 72.24;
  parameter Types.ActivePower dispatchWt2 = 85;
  parameter Types.ActivePower dispatchWt3 = 85;
  parameter Types.ActivePower dispatchWt4 = 85;
  parameter Types.ActivePower dispatchIbr1 = 25;
  parameter Types.ActivePower dispatchIbr2 = 15;
  parameter Types.ActivePower dispatchIbr3 = 10;
  parameter Types.ActivePower dispatchIbr4 = 20;
  parameter Types.ActivePower dispatchIbr5 = 30;
  parameter Types.ActivePower dispatchIbr6 = 5;

  input Types.ActivePower setpoint1(start=0) "Change from the dispatch of IBR1";
  input Types.ActivePower setpoint2(start=0) "Change from the dispatch of IBR2";
  input Types.ActivePower setpoint3(start=0) "Change from the dispatch of IBR3";
  input Types.ActivePower setpoint4(start=0) "Change from the dispatch of IBR4";
  input Types.ActivePower setpoint5(start=0) "Change from the dispatch of IBR5";
  input Types.ActivePower setpoint6(start=0) "Change from the dispatch of IBR6";
  input Types.ActivePower load2(start=0) "Added load at bus 2";
  input Types.ActivePower load4(start=0) "Added load at bus 4";
  input Types.ActivePower load6(start=0) "Added load at bus 6";
  input Types.ActivePower load8(start=0) "Added load at bus 8";
  input Types.ActivePower load10(start=0) "Added load at bus 10";
  input Types.ActivePower load12(start=0) "Added load at bus 12";
  input Types.ActivePower load14(start=0) "Added load at bus 14";
  input Types.ActivePower load16(start=0) "Added load at bus 16";
  input Types.ActivePower load18(start=0) "Added load at bus 18";
  input Types.Velocity wind1(start=0) "Change in the wind at bus 1";
  input Types.Velocity wind5(start=0) "Change in the wind at bus 5";
  input Types.Velocity wind11(start=0) "Change in the wind at bus 11";
  input Types.Velocity wind17(start=0) "Change in the wind at bus 17";
  input Types.PerUnit trip_g1(start=0) "1 disconnects G1";
  input Types.PerUnit trip_g2(start=0) "1 disconnects G2";
  input Types.PerUnit trip_g3(start=0) "1 disconnects G3";
  input Types.PerUnit fault10(start=0) "1 applies a three-phase fault at bus 10";
  Types.PerUnit tiesOpen[3] = zeros(3) "1 opens the tie from an area to the next";
  Types.ActivePower agcMw[3] = zeros(3) "AGC's order to each area's running governors, shared by rating";

  output Types.Frequency df[3] "Frequency deviation: the inertia-weighted mean of each area's PMUs";
  output Types.ActivePower export[3] "Net flow out of each area";
  output Types.ActivePower imbalance[3] "Deficit that the inputs cause in each area";
  output Types.PerUnit voltage[3] "The lowest of each area's three load buses";
  output Types.ActivePower power[6] "Output of each IBR";
  output Types.Frequency ibrDf[6] "Frequency deviation at each IBR's own bus";

  inner System system(deadbandHz=deadbandHz, frameSpeedDeviation=g1.machine.speedDeviation)
    annotation (Placement(transformation(extent={{-320,80},{-280,120}})));
  NineBusArea area1(
    demand2=demand2, demand4=demand4, demand6=demand6,
    step2=load2, step4=load4, step6=load6, currentShare=loadCurrentShare)
    annotation (Placement(transformation(extent={{-320,-30},{-120,30}})));
  NineBusArea area2(
    demand2=demand8, demand4=demand10, demand6=demand12,
    step2=load8, step4=load10, step6=load12, currentShare=loadCurrentShare)
    annotation (Placement(transformation(extent={{-100,-30},{100,30}})));
  NineBusArea area3(
    demand2=demand14, demand4=demand16, demand6=demand18,
    step2=load14, step4=load16, step6=load18, currentShare=loadCurrentShare)
    annotation (Placement(transformation(extent={{120,-30},{320,30}})));
  TieLine tie12(open=tiesOpen[1])
    "Bus 4 to bus 12" annotation (Placement(transformation(extent={{-120,66},{-100,86}})));
  TieLine tie23(open=tiesOpen[2])
    "Bus 10 to bus 18" annotation (Placement(transformation(extent={{100,82},{120,102}})));
  TieLine tie31(open=tiesOpen[3])
    "Bus 16 to bus 6" annotation (Placement(transformation(extent={{10,102},{-10,122}})));
  Plant192 g1(slack=true, inertiaScale=inertiaScale*inertiaScaleG1, trip=trip_g1, setpointPu=agcMw[1]/g1.ratingMva)
    annotation (Placement(transformation(extent={{-245,-70},{-225,-50}})));
  Plant247 g2(dispatchMw=dispatchG2, inertiaScale=inertiaScale*inertiaScaleG2, trip=trip_g2, setpointPu=agc2Pu)
    annotation (Placement(transformation(extent={{-85,-70},{-65,-50}})));
  Plant192 g3(dispatchMw=dispatchG3, inertiaScale=inertiaScale*inertiaScaleG3, trip=trip_g3, setpointPu=agc2Pu)
    annotation (Placement(transformation(extent={{-10,-70},{10,-50}})));
  Sources.WindTurbine wt1(dispatchMw=dispatchWt1, voltageSetpointPu=1.04, windChange=wind1)
    annotation (Placement(transformation(extent={{-305,-70},{-285,-50}})));
  Sources.WindTurbine wt2(dispatchMw=dispatchWt2, voltageSetpointPu=1.025, windChange=wind5)
    annotation (Placement(transformation(extent={{-170,-70},{-150,-50}})));
  Sources.WindTurbine wt3(dispatchMw=dispatchWt3, voltageSetpointPu=1.025, windChange=wind11)
    annotation (Placement(transformation(extent={{35,-70},{55,-50}})));
  Sources.WindTurbine wt4(dispatchMw=dispatchWt4, voltageSetpointPu=1.025, windChange=wind17)
    annotation (Placement(transformation(extent={{255,-70},{275,-50}})));
  Sources.Inverter ibr1(dispatchMw=dispatchIbr1, setpointMw=setpoint1)
    annotation (Placement(transformation(extent={{-215,-70},{-195,-50}})));
  Sources.Inverter ibr2(dispatchMw=dispatchIbr2, setpointMw=setpoint2)
    annotation (Placement(transformation(extent={{-275,-70},{-255,-50}})));
  Sources.Inverter ibr3(dispatchMw=dispatchIbr3, setpointMw=setpoint3)
    annotation (Placement(transformation(extent={{65,-70},{85,-50}})));
  Sources.Inverter ibr4(dispatchMw=dispatchIbr4, setpointMw=setpoint4)
    annotation (Placement(transformation(extent={{-55,-70},{-35,-50}})));
  Sources.Inverter ibr5(dispatchMw=dispatchIbr5, setpointMw=setpoint5)
    annotation (Placement(transformation(extent={{285,-70},{305,-50}})));
  Sources.Inverter ibr6(dispatchMw=dispatchIbr6, setpointMw=setpoint6)
    annotation (Placement(transformation(extent={{165,-70},{185,-50}})));
  Network.Svc svc1 annotation (Placement(transformation(extent={{-315,36},{-295,56}})));
  Network.Svc svc2 annotation (Placement(transformation(extent={{-95,36},{-75,56}})));
  Network.Fault fault(applied=fault10) annotation (Placement(transformation(extent={{-35,36},{-15,56}})));
  Types.PerUnit agc2Pu = agcMw[2]/max(g2.runningMva + g3.runningMva, 1);
equation
  connect(area1.ring4, tie12.from) annotation (Line(points={{-220,30},{-220,76},{-120,76}}));
  connect(tie12.to, area2.ring6) annotation (Line(points={{-100,76},{60,76},{60,30}}));
  connect(area2.ring4, tie23.from) annotation (Line(points={{0,30},{0,92},{100,92}}));
  connect(tie23.to, area3.ring6) annotation (Line(points={{120,92},{280,92},{280,30}}));
  connect(area3.ring4, tie31.from) annotation (Line(points={{220,30},{220,112},{10,112}}));
  connect(tie31.to, area1.ring6) annotation (Line(points={{-10,112},{-160,112},{-160,30}}));
  connect(wt1.terminal, area1.source1) annotation (Line(points={{-295,-50},{-295,-40},{-280,-40},{-280,-30}}));
  connect(ibr2.terminal, area1.source1) annotation (Line(points={{-265,-50},{-265,-40},{-280,-40},{-280,-30}}));
  connect(g1.terminal, area1.source3) annotation (Line(points={{-235,-50},{-235,-40},{-220,-40},{-220,-30}}));
  connect(ibr1.terminal, area1.source3) annotation (Line(points={{-205,-50},{-205,-40},{-220,-40},{-220,-30}}));
  connect(wt2.terminal, area1.source5) annotation (Line(points={{-160,-50},{-160,-30}}));
  connect(svc1.terminal, area1.ring2) annotation (Line(points={{-305,56},{-305,60},{-280,60},{-280,30}}));
  connect(g2.terminal, area2.source1) annotation (Line(points={{-75,-50},{-75,-40},{-60,-40},{-60,-30}}));
  connect(ibr4.terminal, area2.source1) annotation (Line(points={{-45,-50},{-45,-40},{-60,-40},{-60,-30}}));
  connect(g3.terminal, area2.source3) annotation (Line(points={{0,-50},{0,-30}}));
  connect(wt3.terminal, area2.source5) annotation (Line(points={{45,-50},{45,-40},{60,-40},{60,-30}}));
  connect(ibr3.terminal, area2.source5) annotation (Line(points={{75,-50},{75,-40},{60,-40},{60,-30}}));
  connect(svc2.terminal, area2.ring2) annotation (Line(points={{-85,56},{-85,60},{-60,60},{-60,30}}));
  connect(fault.terminal, area2.ring4) annotation (Line(points={{-25,56},{-25,60},{0,60},{0,30}}));
  connect(ibr6.terminal, area3.source1) annotation (Line(points={{175,-50},{175,-40},{160,-40},{160,-30}}));
  connect(wt4.terminal, area3.source5) annotation (Line(points={{265,-50},{265,-40},{280,-40},{280,-30}}));
  connect(ibr5.terminal, area3.source5) annotation (Line(points={{295,-50},{295,-40},{280,-40},{280,-30}}));

  df[1] = g1.pmu.deviationHz;
  df[2] = (g2.machine.inertiaMws*g2.pmu.deviationHz + g3.machine.inertiaMws*g3.pmu.deviationHz)
    /(g2.machine.inertiaMws + g3.machine.inertiaMws);
  export = {tie12.powerMw - tie31.powerMw, tie23.powerMw - tie12.powerMw, tie31.powerMw - tie23.powerMw};
  imbalance[1] = area1.addedLoadMw + g1.lostMw + wt1.lostMw + wt2.lostMw;
  imbalance[2] = area2.addedLoadMw + g2.lostMw + g3.lostMw + wt3.lostMw;
  voltage = {area1.lowestVoltagePu, area2.lowestVoltagePu, area3.lowestVoltagePu};
  power = {ibr1.powerMw, ibr2.powerMw, ibr3.powerMw, ibr4.powerMw, ibr5.powerMw, ibr6.powerMw};
  ibrDf = {ibr1.deviationHz, ibr2.deviationHz, ibr3.deviationHz,
    ibr4.deviationHz, ibr5.deviationHz, ibr6.deviationHz};
  annotation (Diagram(coordinateSystem(extent={{-340,-90},{340,130}})));
end PartialThreeArea;
