within DDFC.Network;
model Bus "Node that reports its voltage and holds the first guess of the power flow"
  parameter Types.PerUnit voltageStartPu = 1;
  parameter Real angleStartDeg(unit="deg") = 0;
  Interfaces.Terminal terminal(
    vRe(start=voltageStartPu*cos(angleStartDeg*atan(1)/45)),
    vIm(start=voltageStartPu*sin(angleStartDeg*atan(1)/45)))
    annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
  Types.PerUnit voltagePu = sqrt(terminal.vRe^2 + terminal.vIm^2);
  Types.Angle angle = atan2(terminal.vIm, terminal.vRe) "In the system's phasor frame";
equation
  terminal.iRe = 0;
  terminal.iIm = 0;
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-6},{100,6}}, fillPattern=FillPattern.Solid),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Bus;
