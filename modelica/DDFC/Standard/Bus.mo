within DDFC.Standard;
model Bus "Node with its solved voltage, its shunts, and a three-phase fault that may be applied"
  outer DDFC.System system;
  parameter Types.PerUnit voltageStartPu = 1;
  parameter Real angleStartDeg(unit="deg") = 0;
  parameter Types.ActivePower shuntMw = 0 "Drawn at 1 pu";
  parameter Types.ReactivePower shuntMvar = 0 "Delivered at 1 pu";
  parameter Types.PerUnit xFault = 1e-3 "Fault reactance on the system base";
  input Types.PerUnit fault = 0 "1 during the fault, otherwise 0";
  Interfaces.Terminal terminal(
    vRe(start=voltageStartPu*cos(angleStartDeg*atan(1)/45)),
    vIm(start=voltageStartPu*sin(angleStartDeg*atan(1)/45)))
    annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
  Types.PerUnit voltagePu = sqrt(terminal.vRe^2 + terminal.vIm^2);
  Types.Angle angle = atan2(terminal.vIm, terminal.vRe) "In the system's phasor frame";
equation
  terminal.iRe = shuntMw/system.baseMva*terminal.vRe - (shuntMvar/system.baseMva - fault/xFault)*terminal.vIm;
  terminal.iIm = shuntMw/system.baseMva*terminal.vIm + (shuntMvar/system.baseMva - fault/xFault)*terminal.vRe;
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-6},{100,6}}, fillPattern=FillPattern.Solid),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Bus;
