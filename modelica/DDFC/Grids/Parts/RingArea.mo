within DDFC.Grids.Parts;
model RingArea "Nine-bus area with the units of area 2 of the three-area grid, and a tie to the next"
  parameter Boolean slack = false annotation (Evaluate=true);
  input Types.ActivePower setpointMw "Shared equally by the two IBRs";
  input Types.ActivePower stepMw "Added load at bus 2";
  Interfaces.Terminal previous
    annotation (Placement(
      transformation(extent={{115,45},{125,55}}),
      iconTransformation(extent={{-110,-10},{-90,10}})));
  Interfaces.Terminal next
    annotation (Placement(
      transformation(extent={{115,75},{125,85}}),
      iconTransformation(extent={{90,-10},{110,10}})));
  NineBusArea network(step2=stepMw) annotation (Placement(transformation(extent={{-100,-30},{100,30}})));
  TieLine tie annotation (Placement(transformation(extent={{50,70},{70,90}})));
  Plant247 g1(dispatchMw=71.99, slack=slack)
    annotation (Placement(transformation(extent={{-85,-70},{-65,-50}})));
  Plant192 g2(dispatchMw=133) annotation (Placement(transformation(extent={{-10,-70},{10,-50}})));
  Sources.WindTurbine wt(dispatchMw=85, voltageSetpointPu=1.025)
    annotation (Placement(transformation(extent={{35,-70},{55,-50}})));
  Sources.Inverter ibr1(dispatchMw=20, setpointMw=setpointMw/2)
    annotation (Placement(transformation(extent={{-55,-70},{-35,-50}})));
  Sources.Inverter ibr2(dispatchMw=10, setpointMw=setpointMw/2)
    annotation (Placement(transformation(extent={{65,-70},{85,-50}})));
  Network.Svc svc annotation (Placement(transformation(extent={{-95,36},{-75,56}})));
equation
  connect(previous, network.ring6) annotation (Line(points={{120,50},{60,50},{60,30}}));
  connect(network.ring4, tie.from) annotation (Line(points={{0,30},{0,80},{50,80}}));
  connect(tie.to, next) annotation (Line(points={{70,80},{120,80}}));
  connect(g1.terminal, network.source1) annotation (Line(points={{-75,-50},{-75,-40},{-60,-40},{-60,-30}}));
  connect(ibr1.terminal, network.source1) annotation (Line(points={{-45,-50},{-45,-40},{-60,-40},{-60,-30}}));
  connect(g2.terminal, network.source3) annotation (Line(points={{0,-50},{0,-30}}));
  connect(wt.terminal, network.source5) annotation (Line(points={{45,-50},{45,-40},{60,-40},{60,-30}}));
  connect(ibr2.terminal, network.source5) annotation (Line(points={{75,-50},{75,-40},{60,-40},{60,-30}}));
  connect(svc.terminal, network.ring2) annotation (Line(points={{-85,56},{-85,60},{-60,60},{-60,30}}));
  annotation (
    Diagram(coordinateSystem(extent={{-140,-100},{140,100}})),
    Icon(graphics={
      Rectangle(extent={{-100,-100},{100,100}}),
      Text(extent={{-90,-30},{90,30}}, textString="%name")}));
end RingArea;
