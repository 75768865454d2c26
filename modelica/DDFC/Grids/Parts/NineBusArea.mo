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
    annotation (Placement(transformation(extent={{-70,-110},{-50,-90}})));
  Interfaces.Terminal source3 "Low-voltage side of the step-up at bus 3"
    annotation (Placement(transformation(extent={{-10,-110},{10,-90}})));
  Interfaces.Terminal source5 "Low-voltage side of the step-up at bus 5"
    annotation (Placement(transformation(extent={{50,-110},{70,-90}})));
  Interfaces.Terminal ring2 "Bus 2"
    annotation (Placement(transformation(extent={{-70,90},{-50,110}})));
  Interfaces.Terminal ring4 "Bus 4"
    annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Interfaces.Terminal ring6 "Bus 6"
    annotation (Placement(transformation(extent={{50,90},{70,110}})));
  Network.Bus bus1;
  Network.Bus bus2;
  Network.Bus bus3;
  Network.Bus bus4;
  Network.Bus bus5;
  Network.Bus bus6;
  Network.Line line12(r=0.01, x=0.085, b=0.176);
  Network.Line line23(r=0.032, x=0.161, b=0.306);
  Network.Line line34(r=0.0085, x=0.072, b=0.149);
  Network.Line line45(r=0.0119, x=0.1008, b=0.209);
  Network.Line line56(r=0.039, x=0.17, b=0.358);
  Network.Line line61(r=0.017, x=0.092, b=0.158);
  Network.Transformer stepUp1(x=0.0576);
  Network.Transformer stepUp3(x=0.0625);
  Network.Transformer stepUp5(x=0.0586);
  Network.Load load2(demandMw=demand2, demandMvar=demand2*50/125, stepMw=step2,
    currentShare=currentShare, lagTime=loadLagTime);
  Network.Load load4(demandMw=demand4, demandMvar=demand4*35/100, stepMw=step4,
    currentShare=currentShare, lagTime=loadLagTime);
  Network.Load load6(demandMw=demand6, demandMvar=demand6*30/90, stepMw=step6,
    currentShare=currentShare, lagTime=loadLagTime);
  Types.ActivePower addedLoadMw = step2 + step4 + step6;
  Types.PerUnit lowestVoltagePu = min(bus2.voltagePu, min(bus4.voltagePu, bus6.voltagePu)) "Of the load buses";
equation
  connect(bus1.terminal, line12.from);
  connect(line12.to, bus2.terminal);
  connect(bus2.terminal, line23.from);
  connect(line23.to, bus3.terminal);
  connect(bus3.terminal, line34.from);
  connect(line34.to, bus4.terminal);
  connect(bus4.terminal, line45.from);
  connect(line45.to, bus5.terminal);
  connect(bus5.terminal, line56.from);
  connect(line56.to, bus6.terminal);
  connect(bus6.terminal, line61.from);
  connect(line61.to, bus1.terminal);
  connect(source1, stepUp1.from);
  connect(stepUp1.to, bus1.terminal);
  connect(source3, stepUp3.from);
  connect(stepUp3.to, bus3.terminal);
  connect(source5, stepUp5.from);
  connect(stepUp5.to, bus5.terminal);
  connect(load2.terminal, bus2.terminal);
  connect(ring2, bus2.terminal);
  connect(load4.terminal, bus4.terminal);
  connect(ring4, bus4.terminal);
  connect(load6.terminal, bus6.terminal);
  connect(ring6, bus6.terminal);
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}),
    Text(extent={{-90,-30},{90,30}}, textString="%name")}));
end NineBusArea;
