within DDFC.Machines;
partial model PartialMachine "Rotor, stator and breaker; the start fixes the torque and field voltage"
  extends Interfaces.OneTerminal;
  parameter Types.ApparentPower baseMva = 100 "Base of the reactances, inertia, damping and torque";
  parameter Types.Time h = 5 "Inertia constant";
  parameter Types.PerUnit d = 0 "Damping torque per unit of speed deviation";
  parameter Types.PerUnit ra = 0 "Stator resistance";
  parameter Types.PerUnit xd = 1.8 "Synchronous reactance, d axis";
  parameter Types.PerUnit xq = 1.7 "Synchronous reactance, q axis";
  parameter Types.PerUnit xd1 = 0.3 "Transient reactance, d axis";
  parameter Types.PerUnit xq1 = 0.55 "Transient reactance, q axis";
  parameter Types.Time td01 = 8 "Open-circuit transient time constant, d axis";
  parameter Types.Time tq01 = 0.4 "Open-circuit transient time constant, q axis";
  final parameter Types.Energy inertiaMws = h*baseMva;
  Interfaces.PerUnitInput torquePu "Mechanical torque";
  Interfaces.PerUnitInput fieldVoltagePu;
  Interfaces.PerUnitInput trip "1 opens the breaker and freezes the rotor";
  Types.Angle rotorAngle(start=0.5) "Of the q axis in the phasor frame";
  Types.PerUnit speedDeviation;
  Types.PerUnit statorVoltagePu(start=1) "On the machine's side of the breaker";
  Types.PerUnit eq1(start=1) "Transient voltage, q axis";
  Types.PerUnit ed1 "Transient voltage, d axis";
  Types.PerUnit id "Stator current out of the machine, d axis";
  Types.PerUnit iq "Stator current out of the machine, q axis";
protected
  parameter Types.PerUnit xdStator "Reactance between the internal voltage and the bus, d axis";
  parameter Types.PerUnit xqStator "Reactance between the internal voltage and the bus, q axis";
  Types.PerUnit ed "Internal voltage, d axis";
  Types.PerUnit eq(start=1) "Internal voltage, q axis";
  Types.PerUnit dropD = ed - (terminal.vRe*sin(rotorAngle) - terminal.vIm*cos(rotorAngle));
  Types.PerUnit dropQ = eq - (terminal.vRe*cos(rotorAngle) + terminal.vIm*sin(rotorAngle));
  Types.PerUnit airGapTorquePu = ed*id + eq*iq + (xqStator - xdStator)*id*iq;
initial equation
  // The q axis lies along the voltage behind ra + j xq.
  rotorAngle = atan2(
    terminal.vIm - (ra*terminal.iIm + xq*terminal.iRe)*system.baseMva/baseMva,
    terminal.vRe - (ra*terminal.iRe - xq*terminal.iIm)*system.baseMva/baseMva);
  speedDeviation = 0;
  torquePu = airGapTorquePu;
  fieldVoltagePu = eq1 + (xd - xd1)*id;
equation
  id = (1 - trip)*(ra*dropD + xqStator*dropQ)/(ra^2 + xdStator*xqStator);
  iq = (1 - trip)*(ra*dropQ - xdStator*dropD)/(ra^2 + xdStator*xqStator);
  statorVoltagePu = sqrt((ed - ra*id + xqStator*iq)^2 + (eq - ra*iq - xdStator*id)^2);
  terminal.iRe = -baseMva/system.baseMva*(id*sin(rotorAngle) + iq*cos(rotorAngle));
  terminal.iIm = -baseMva/system.baseMva*(iq*sin(rotorAngle) - id*cos(rotorAngle));
  der(rotorAngle) = (1 - trip)*system.nominalSpeed*(speedDeviation - system.frameSpeedDeviation);
  2*h*der(speedDeviation) = (1 - trip)*(torquePu - airGapTorquePu - d*speedDeviation);
  annotation (Icon(graphics={
    Ellipse(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="~")}));
end PartialMachine;
