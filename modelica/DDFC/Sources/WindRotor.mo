within DDFC.Sources;
model WindRotor "Blades, two-mass shaft, speed control and pitch control; the start fixes the wind"
  parameter Types.PerUnit ratedPowerPu = 0.9 "Shaft power at rated wind";
  parameter Types.Velocity ratedWind = 12;
  parameter Types.PerUnit ratedSpeedPu = 1.2 "1 is synchronous speed";
  parameter Types.PerUnit minSpeedPu = 0.7 "The torque order is 0 below this";
  parameter Types.PerUnit cutInSlope = 10 "Rise of the torque order above minSpeedPu";
  parameter Types.Time turbineInertia = 4.3;
  parameter Types.Time generatorInertia = 0.7;
  parameter Types.Rate shaftStiffness = 113 "Rate of shaft torque per unit of speed difference";
  parameter Types.PerUnit shaftDamping = 1.5;
  parameter Real pitchGain(unit="deg") = 150 "Pitch per unit of overspeed";
  parameter Real pitchIntegralGain(unit="deg/s") = 25;
  parameter Types.Time pitchTime = 0.3;
  parameter Real maxPitchRate(unit="deg/s") = 10;
  parameter Real maxPitchDeg(unit="deg") = 45;
  parameter Types.PerUnit powerStartPu = 0.6 "First guess of the power flow";
  input Types.Velocity windChange;
  input Types.PerUnit generatorTorquePu;
  Types.Velocity wind(start=ratedWind*max(powerStartPu/ratedPowerPu, 0.1)^(1/3))
    = max(wind0 + windChange, 0.5);
  Types.PerUnit turbineSpeedPu(start=1);
  Types.PerUnit generatorSpeedPu(start=1);
  Real pitchDeg(unit="deg");
  Types.PerUnit torqueOrderPu "Tracks the best tip-speed ratio between minimum and rated speed";
  Types.PerUnit trackedPowerPu = turbineSpeedPu*Functions.clamp(
    min(trackingGain*turbineSpeedPu^2, cutInSlope*(turbineSpeedPu - minSpeedPu)),
    0, ratedPowerPu/ratedSpeedPu) "What the speed control draws, free of shaft oscillation";
protected
  constant Real bestRatio = 8.1;
  final parameter Types.PerUnit trackingGain = ratedPowerPu/ratedSpeedPu^3;
  parameter Types.Velocity wind0(fixed=false, start=10);
  Real tipSpeedRatio = bestRatio*turbineSpeedPu/ratedSpeedPu*ratedWind/wind;
  Types.PerUnit bladePowerPu = ratedPowerPu*(wind/ratedWind)^3
    *Functions.powerCoefficient(tipSpeedRatio, pitchDeg)/Functions.powerCoefficient(bestRatio, 0);
  Types.PerUnit springTorquePu;
  Types.PerUnit shaftTorquePu = springTorquePu + shaftDamping*(turbineSpeedPu - generatorSpeedPu);
  Real pitchIntegralDeg(unit="deg");
  Real pitchOrderDeg(unit="deg") = Functions.clamp(
    pitchGain*(turbineSpeedPu - ratedSpeedPu) + pitchIntegralDeg, 0, maxPitchDeg);
initial equation
  generatorSpeedPu = max(
    sqrt(max(generatorTorquePu, 1e-6)/trackingGain), minSpeedPu + generatorTorquePu/cutInSlope);
  turbineSpeedPu = generatorSpeedPu;
  springTorquePu = generatorTorquePu;
  bladePowerPu = generatorTorquePu*turbineSpeedPu;
  pitchDeg = 0;
  pitchIntegralDeg = 0;
  assert(generatorTorquePu > 0 and generatorSpeedPu <= ratedSpeedPu,
    "The dispatch of a wind turbine must lie between zero and its rated power less losses");
equation
  2*turbineInertia*der(turbineSpeedPu) = bladePowerPu/turbineSpeedPu - shaftTorquePu;
  2*generatorInertia*der(generatorSpeedPu) = shaftTorquePu - generatorTorquePu;
  der(springTorquePu) = shaftStiffness*(turbineSpeedPu - generatorSpeedPu);
  torqueOrderPu = Functions.clamp(
    min(trackingGain*generatorSpeedPu^2, cutInSlope*(generatorSpeedPu - minSpeedPu)),
    0, ratedPowerPu/ratedSpeedPu);
  der(pitchIntegralDeg) = Functions.limitedRate(
    pitchIntegralGain*(turbineSpeedPu - ratedSpeedPu), pitchIntegralDeg, 0, maxPitchDeg);
  der(pitchDeg) = Functions.clamp((pitchOrderDeg - pitchDeg)/pitchTime, -maxPitchRate, maxPitchRate);
  annotation (Icon(graphics={
    Line(points={{0,60},{0,0},{-52,-30},{0,0},{52,-30}}),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end WindRotor;
