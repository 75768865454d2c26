within DDFC.Standard.Parts;
model BusFrequency "The rate of a voltage's angle through one lag, as PSS/E gives it to relays and loads"
  outer DDFC.System system;
  parameter Types.Time filterTime = 0.04;
  input Types.PerUnit vRe;
  input Types.PerUnit vIm;
  Types.PerUnit speedDeviation = (vIm*cos(angle) - vRe*sin(angle))
    /(sqrt(vRe^2 + vIm^2 + 1e-6)*lagTime(filterTime)*system.nominalSpeed);
protected
  Types.Angle angle "The lagged angle, in the phasor frame";
initial equation
  angle = atan2(vIm, vRe);
equation
  der(angle) = system.nominalSpeed*(speedDeviation - system.frameSpeedDeviation);
end BusFrequency;
