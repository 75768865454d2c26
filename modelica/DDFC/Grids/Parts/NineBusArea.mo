within DDFC.Grids.Parts;
model NineBusArea "WSCC nine-bus network and loads; buses 1 to 6 run round its 230 kV ring"
  parameter Types.ActivePower demand2 = 125 "At a fixed power factor";
  parameter Types.ActivePower demand4 = 100 "At a fixed power factor";
  parameter Types.ActivePower demand6 = 90 "At a fixed power factor";
  parameter Types.PerUnit currentShare = 1 "Constant-current share of the loads; the rest is impedance";
  parameter Types.Time loadLagTime = 0.02;
  input Types.ActivePower step2 = 0;
  input Types.ActivePower step4 = 0;
  input Types.ActivePower step6 = 0;
  Interfaces.Terminal source1 "Low-voltage side of the step-up at bus 1"
    annotation (Placement(
      transformation(extent={{-164,-95},{-154,-85}}),
      iconTransformation(extent={{-70,-110},{-50,-90}})));
  Interfaces.Terminal source3 "Low-voltage side of the step-up at bus 3"
    annotation (Placement(
      transformation(extent={{-24,-95},{-14,-85}}),
      iconTransformation(extent={{-10,-110},{10,-90}})));
  Interfaces.Terminal source5 "Low-voltage side of the step-up at bus 5"
    annotation (Placement(
      transformation(extent={{116,-95},{126,-85}}),
      iconTransformation(extent={{50,-110},{70,-90}})));
  Interfaces.Terminal ring2 "Bus 2"
    annotation (Placement(
      transformation(extent={{-150,45},{-140,55}}),
      iconTransformation(extent={{-70,90},{-50,110}})));
  Interfaces.Terminal ring4 "Bus 4"
    annotation (Placement(
      transformation(extent={{-10,45},{0,55}}),
      iconTransformation(extent={{-10,90},{10,110}})));
  Interfaces.Terminal ring6 "Bus 6"
    annotation (Placement(
      transformation(extent={{130,45},{140,55}}),
      iconTransformation(extent={{50,90},{70,110}})));
  Network.Bus bus1 annotation (Placement(transformation(extent={{-195,-40},{-155,-20}})));
  Network.Bus bus2 annotation (Placement(transformation(extent={{-125,40},{-85,60}})));
  Network.Bus bus3 annotation (Placement(transformation(extent={{-55,-40},{-15,-20}})));
  Network.Bus bus4 annotation (Placement(transformation(extent={{15,40},{55,60}})));
  Network.Bus bus5 annotation (Placement(transformation(extent={{85,-40},{125,-20}})));
  Network.Bus bus6 annotation (Placement(transformation(extent={{155,40},{195,60}})));
  Network.Line line12(r=0.01, x=0.085, b=0.176)
    annotation (Placement(transformation(extent={{-150,0},{-130,20}})));
  Network.Line line23(r=0.032, x=0.161, b=0.306)
    annotation (Placement(transformation(extent={{-80,0},{-60,20}})));
  Network.Line line34(r=0.0085, x=0.072, b=0.149)
    annotation (Placement(transformation(extent={{-10,0},{10,20}})));
  Network.Line line45(r=0.0119, x=0.1008, b=0.209)
    annotation (Placement(transformation(extent={{60,0},{80,20}})));
  Network.Line line56(r=0.039, x=0.17, b=0.358)
    annotation (Placement(transformation(extent={{130,0},{150,20}})));
  Network.Line line61(r=0.017, x=0.092, b=0.158)
    annotation (Placement(transformation(extent={{10,70},{-10,90}})));
  Network.Transformer stepUp1(x=0.0576)
    annotation (Placement(transformation(origin={-159,-60}, extent={{-10,-10},{10,10}}, rotation=90)));
  Network.Transformer stepUp3(x=0.0625)
    annotation (Placement(transformation(origin={-19,-60}, extent={{-10,-10},{10,10}}, rotation=90)));
  Network.Transformer stepUp5(x=0.0586)
    annotation (Placement(transformation(origin={121,-60}, extent={{-10,-10},{10,10}}, rotation=90)));
  Network.Load load2(demandMw=demand2, demandMvar=demand2*50/125, stepMw=step2,
    currentShare=currentShare, lagTime=loadLagTime)
    annotation (Placement(transformation(extent={{-75,26},{-55,46}})));
  Network.Load load4(demandMw=demand4, demandMvar=demand4*35/100, stepMw=step4,
    currentShare=currentShare, lagTime=loadLagTime)
    annotation (Placement(transformation(extent={{65,26},{85,46}})));
  Network.Load load6(demandMw=demand6, demandMvar=demand6*30/90, stepMw=step6,
    currentShare=currentShare, lagTime=loadLagTime)
    annotation (Placement(transformation(extent={{205,26},{225,46}})));
  Types.ActivePower addedLoadMw = step2 + step4 + step6;
  Types.PerUnit lowestVoltagePu = min(bus2.voltagePu, min(bus4.voltagePu, bus6.voltagePu)) "Of the load buses";
equation
  connect(bus1.terminal, line12.from) annotation (Line(points={{-175,-30},{-159,-30},{-159,10},{-150,10}}));
  connect(line12.to, bus2.terminal) annotation (Line(points={{-130,10},{-121,10},{-121,50},{-105,50}}));
  connect(bus2.terminal, line23.from) annotation (Line(points={{-105,50},{-89,50},{-89,10},{-80,10}}));
  connect(line23.to, bus3.terminal) annotation (Line(points={{-60,10},{-51,10},{-51,-30},{-35,-30}}));
  connect(bus3.terminal, line34.from) annotation (Line(points={{-35,-30},{-19,-30},{-19,10},{-10,10}}));
  connect(line34.to, bus4.terminal) annotation (Line(points={{10,10},{19,10},{19,50},{35,50}}));
  connect(bus4.terminal, line45.from) annotation (Line(points={{35,50},{51,50},{51,10},{60,10}}));
  connect(line45.to, bus5.terminal) annotation (Line(points={{80,10},{89,10},{89,-30},{105,-30}}));
  connect(bus5.terminal, line56.from) annotation (Line(points={{105,-30},{121,-30},{121,10},{130,10}}));
  connect(line56.to, bus6.terminal) annotation (Line(points={{150,10},{159,10},{159,50},{175,50}}));
  connect(bus6.terminal, line61.from) annotation (Line(points={{175,50},{175,80},{10,80}}));
  connect(line61.to, bus1.terminal) annotation (Line(points={{-10,80},{-191,80},{-191,-30},{-175,-30}}));
  connect(source1, stepUp1.from) annotation (Line(points={{-159,-90},{-159,-70}}));
  connect(stepUp1.to, bus1.terminal) annotation (Line(points={{-159,-50},{-159,-30},{-175,-30}}));
  connect(source3, stepUp3.from) annotation (Line(points={{-19,-90},{-19,-70}}));
  connect(stepUp3.to, bus3.terminal) annotation (Line(points={{-19,-50},{-19,-30},{-35,-30}}));
  connect(source5, stepUp5.from) annotation (Line(points={{121,-90},{121,-70}}));
  connect(stepUp5.to, bus5.terminal) annotation (Line(points={{121,-50},{121,-30},{105,-30}}));
  connect(load2.terminal, bus2.terminal) annotation (Line(points={{-65,46},{-65,50},{-105,50}}));
  connect(ring2, bus2.terminal) annotation (Line(points={{-145,50},{-105,50}}));
  connect(load4.terminal, bus4.terminal) annotation (Line(points={{75,46},{75,50},{35,50}}));
  connect(ring4, bus4.terminal) annotation (Line(points={{-5,50},{35,50}}));
  connect(load6.terminal, bus6.terminal) annotation (Line(points={{215,46},{215,50},{175,50}}));
  connect(ring6, bus6.terminal) annotation (Line(points={{135,50},{175,50}}));
  annotation (
    Diagram(coordinateSystem(extent={{-220,-110},{240,110}})),
    Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}),
    Text(extent={{-90,-30},{90,30}}, textString="%name")}));
end NineBusArea;
