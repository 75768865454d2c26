within DDFC.Controls;
model Pll "Phase-locked loop, critically damped at 1 pu voltage and slower in a sag"
  outer DDFC.System system;
  parameter Real bandwidth(unit="rad/s") = 20 "Natural frequency";
  input Types.PerUnit vRe;
  input Types.PerUnit vIm;
  Types.Angle angle "In the phasor frame";
  Types.PerUnit speedDeviation "The bus frequency through two lags of 1/bandwidth";
  Types.PerUnit vd(start=1) = vRe*cos(angle) + vIm*sin(angle) "Voltage along the tracked angle";
  Types.PerUnit vq = vIm*cos(angle) - vRe*sin(angle) "Voltage ahead of it; 0 when locked";
initial equation
  angle = atan2(vIm, vRe);
  speedDeviation = 0;
equation
  system.nominalSpeed*der(speedDeviation) = bandwidth^2*vq;
  der(angle) = system.nominalSpeed*(speedDeviation - system.frameSpeedDeviation) + 2*bandwidth*vq;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PLL"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Pll;
