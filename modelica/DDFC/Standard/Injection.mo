within DDFC.Standard;
model Injection "Constant active and reactive power, with no inertia and no answer to frequency"
  extends Parts.PartialSource;
  outer DDFC.System system;
  parameter Types.PerUnit lowVoltagePu = 0.7 "Below this it is an admittance, so that its current stays finite";
  parameter Types.Time restoreTime = 0 "In which it regains its power after the voltage has moved";
  Types.ActivePower powerMw = (1 - trip)*scale*dispatchMw*squaredPu;
protected
  parameter Types.PerUnit squared0Pu(fixed=false, start=1);
  Types.PerUnit squaredPu(start=1) = terminal.vRe^2 + terminal.vIm^2;
  Real scale(start=1) "1 over the squared voltage, at least 2.5 ms late, which keeps the network linear";
initial equation
  scale = 1/voltageStartPu^2;
  squared0Pu = max(squaredPu, lowVoltagePu^2);
equation
  der(scale) = (squared0Pu/voltageStartPu^2/max(squaredPu, lowVoltagePu^2) - scale)/Parts.lagTime(restoreTime);
  terminal.iRe = -(1 - trip)*scale*(dispatchMw*terminal.vRe + dispatchMvar*terminal.vIm)/system.baseMva;
  terminal.iIm = -(1 - trip)*scale*(dispatchMw*terminal.vIm - dispatchMvar*terminal.vRe)/system.baseMva;
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PQ"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Injection;
