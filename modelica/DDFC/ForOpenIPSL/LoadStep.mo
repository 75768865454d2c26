within DDFC.ForOpenIPSL;
model LoadStep "Added load at constant power and unity power factor; an impedance in a deep sag"
  extends PartialDevice;
  input Types.ActivePower stepMw = 0 "Added demand; must be 0 at the start";
  Types.ActivePower drawnMw = -load.powerMw;
  Network.Load load(stepMw=stepMw) annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
equation
  connect(adapter.terminal, load.terminal) annotation (Line(points={{0,40},{0,20}}));
  annotation (Icon(graphics={
    Polygon(points={{-50,60},{50,60},{0,-40},{-50,60}})}));
end LoadStep;
