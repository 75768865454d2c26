within DDFC.Sensors;
model Pmu "Frequency measured from the phase of the bus voltage"
  extends Interfaces.OneTerminal;
  Controls.Pll pll(bandwidth=30, vRe=terminal.vRe, vIm=terminal.vIm);
  Types.Frequency deviationHz = system.nominalHz*pll.speedDeviation;
equation
  terminal.iRe = 0;
  terminal.iIm = 0;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PMU")}));
end Pmu;
