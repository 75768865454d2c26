within DDFC.Standard.Parts;
partial model PartialMachine "Rotor, breaker, and a stator that is a voltage behind ra + j xStator"
  outer DDFC.System system;
  outer Settings settings;
  parameter Types.ApparentPower baseMva = 100;
  parameter Types.Time h = 5 "Inertia constant; 0 holds the speed";
  parameter Types.PerUnit d = 0 "Damping";
  parameter Types.PerUnit ra = 0 "Stator resistance";
  parameter Types.PerUnit xStator "Reactance behind which the internal voltage lies";
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Interfaces.PerUnitInput mechanicalPu "Turbine power";
  Interfaces.PerUnitInput fieldVoltagePu;
  Interfaces.PerUnitInput trip "1 opens the breaker and freezes the rotor";
  Types.Angle rotorAngle "Of the q axis in the phasor frame";
  Types.PerUnit speedDeviation;
  Types.PerUnit fieldCurrentPu "Equal to the field voltage at rest";
  Types.PerUnit eRe(start=1) = ed*sin(rotorAngle) + eq*cos(rotorAngle) "Internal voltage";
  Types.PerUnit eIm = eq*sin(rotorAngle) - ed*cos(rotorAngle);
  Types.PerUnit iRe = (1 - trip)*(g*(eRe - terminal.vRe) - b*(eIm - terminal.vIm)) "Out of the machine";
  Types.PerUnit iIm = (1 - trip)*(g*(eIm - terminal.vIm) + b*(eRe - terminal.vRe));
  Types.PerUnit voltagePu = sqrt((eRe - ra*iRe + xStator*iIm)^2 + (eIm - ra*iIm - xStator*iRe)^2)
    "On the machine's side of the breaker";
  Types.PerUnit torquePu = eRe*iRe + eIm*iIm "In the air gap";
  Types.PerUnit powerPu = terminal.vRe*iRe + terminal.vIm*iIm;
  Types.PerUnit reactivePowerPu = terminal.vIm*iRe - terminal.vRe*iIm;
protected
  final parameter Types.PerUnit g = ra/(ra^2 + xStator^2);
  final parameter Types.PerUnit b = -xStator/(ra^2 + xStator^2);
  final parameter Types.Rate mobility = if h > 0 then 1/(2*max(h, 1e-6)*settings.inertiaScale) else 0;
  Types.PerUnit ed "Internal voltage, d axis";
  Types.PerUnit eq(start=1) "Internal voltage, q axis";
initial equation
  speedDeviation = 0;
equation
  terminal.iRe = -baseMva/system.baseMva*iRe;
  terminal.iIm = -baseMva/system.baseMva*iIm;
  der(rotorAngle) = (1 - trip)*system.nominalSpeed*(speedDeviation - system.frameSpeedDeviation);
  der(speedDeviation) = (1 - trip)*mobility*(
    (mechanicalPu - d*speedDeviation)/(1 + speedDeviation) - torquePu);
  annotation (Icon(graphics={
    Ellipse(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="~")}));
end PartialMachine;
