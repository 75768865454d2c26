within DDFC.Sources;
model IdealSource "Infinite bus behind a reactance; it is the slack of its network"
  extends Interfaces.OneTerminal;
  parameter Types.PerUnit x = 0.1 "Reactance on the system base";
  input Types.PerUnit internalVoltagePu = 1;
  input Types.Frequency deviationHz = 0;
  Types.Angle angle(start=0, fixed=true) "In the phasor frame";
equation
  der(angle) = system.nominalSpeed*(deviationHz/system.nominalHz - system.frameSpeedDeviation);
  terminal.iRe = (terminal.vIm - internalVoltagePu*sin(angle))/x;
  terminal.iIm = -(terminal.vRe - internalVoltagePu*cos(angle))/x;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="~")}));
end IdealSource;
