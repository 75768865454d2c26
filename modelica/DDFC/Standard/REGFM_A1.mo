within DDFC.Standard;
model REGFM_A1 "Grid-forming converter: a voltage behind a reactance, with droops of frequency and voltage"
  outer DDFC.System system;
  parameter Types.ApparentPower baseMva = 100;
  parameter Types.PerUnit ra = 0 "Coupling resistance";
  parameter Types.PerUnit xl = 0.15 "Coupling reactance";
  parameter Real vFlag = 1 "1 regulates the terminal voltage; 0 sets the internal one";
  parameter Real qvFlag = 1 "The plant moves the voltage reference with 1, and the reactive one with 0";
  parameter Types.Time tpf = 0.01 "Power sensor";
  parameter Types.Time tqf = 0.01;
  parameter Types.Time tvf = 0.01;
  parameter Types.PerUnit iMax = 2;
  parameter Types.PerUnit eMax = 1.15;
  parameter Types.PerUnit eMin = 0;
  parameter Types.PerUnit pMax = 0.9;
  parameter Types.PerUnit pMin = 0;
  parameter Types.PerUnit qMax = 0.44;
  parameter Types.PerUnit qMin = -0.44;
  parameter Types.PerUnit mp = 0.01 "Frequency droop";
  parameter Types.PerUnit mq = 0.05 "Voltage droop";
  parameter Types.PerUnit kpPower = 0.01 "Of the regulators that hold the active power to its limits";
  parameter Types.Rate kiPower = 0.1;
  parameter Types.PerUnit kpReactive = 3 "Of those for the reactive power";
  parameter Types.Rate kiReactive = 20;
  parameter Types.PerUnit kpv = 0;
  parameter Types.Rate kiv = 5.86;
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Interfaces.PerUnitInput powerChangePu "Of the active reference";
  Interfaces.PerUnitInput reactiveChangePu "Of the reactive or voltage reference";
  Interfaces.PerUnitInput trip;
  Types.Angle angle "Of the internal voltage, in the phasor frame";
  Types.PerUnit internalPu(start=1);
  Types.PerUnit speedDeviation "Of the internal voltage";
  Types.PerUnit voltagePu(start=1) = sqrt(terminal.vRe^2 + terminal.vIm^2);
  Types.PerUnit iRe = (1 - trip)*passed*freeRe "Out of the converter";
  Types.PerUnit iIm = (1 - trip)*passed*freeIm;
  Types.PerUnit powerPu = terminal.vRe*iRe + terminal.vIm*iIm;
  Types.PerUnit reactivePowerPu = terminal.vIm*iRe - terminal.vRe*iIm;
  Types.PerUnit reactiveStartPu = qvFlag*(regulated0Pu + mq*reactive0Pu) + (1 - qvFlag)*reactive0Pu
    "The reactive or voltage reference at the start";
protected
  parameter Types.PerUnit power0Pu(fixed=false);
  parameter Types.PerUnit reactive0Pu(fixed=false);
  parameter Types.PerUnit internal0Pu(fixed=false, start=1);
  parameter Types.PerUnit regulated0Pu(fixed=false, start=1);
  parameter Types.PerUnit currentLimitPu(fixed=false, start=2);
  Types.PerUnit dropRe = internalPu*cos(angle) - terminal.vRe;
  Types.PerUnit dropIm = internalPu*sin(angle) - terminal.vIm;
  Types.PerUnit freeRe = (ra*dropRe + xl*dropIm)/(ra^2 + xl^2) "The current without its limit";
  Types.PerUnit freeIm = (ra*dropIm - xl*dropRe)/(ra^2 + xl^2);
  Types.PerUnit passed(start=1) "Share of it that the limit passes, 2.5 ms late, which keeps the network linear";
  Types.PerUnit measuredPowerPu;
  Types.PerUnit measuredReactivePu;
  Types.PerUnit measuredVoltagePu(start=1);
  Parts.LimitRegulator powerLimits(final kp=kpPower, final ki=kiPower,
    room=max(pMax, power0Pu) - measuredPowerPu, shortfall=min(pMin, power0Pu) - measuredPowerPu);
  Parts.LimitRegulator reactiveLimits(final kp=kpReactive, final ki=kiReactive,
    room=max(qMax, reactive0Pu) - measuredReactivePu, shortfall=min(qMin, reactive0Pu) - measuredReactivePu);
  Types.PerUnit orderChangePu = mq*(reactive0Pu - measuredReactivePu) + reactiveLimits.y
    + (qvFlag + (1 - qvFlag)*mq)*reactiveChangePu;
  Types.PerUnit errorPu = regulated0Pu + orderChangePu - measuredVoltagePu;
  Types.PerUnit integralPu(start=1);
  Types.PerUnit lowestPu = min(eMin, internal0Pu);
  Types.PerUnit highestPu = max(eMax, internal0Pu);
initial equation
  passed = 1;
  power0Pu = powerPu;
  reactive0Pu = reactivePowerPu;
  regulated0Pu = vFlag*voltagePu + (1 - vFlag)*internal0Pu;
  currentLimitPu = max(iMax, sqrt(freeRe^2 + freeIm^2 + 1e-12));
  measuredPowerPu = powerPu;
  measuredReactivePu = reactivePowerPu;
  measuredVoltagePu = voltagePu;
  integralPu = internal0Pu;
equation
  der(measuredPowerPu) = (1 - trip)*(powerPu - measuredPowerPu)/Parts.lagTime(tpf);
  der(measuredReactivePu) = (1 - trip)*(reactivePowerPu - measuredReactivePu)/Parts.lagTime(tqf);
  der(measuredVoltagePu) = (voltagePu - measuredVoltagePu)/Parts.lagTime(tvf);
  speedDeviation = mp*(power0Pu + powerChangePu - measuredPowerPu) + powerLimits.y;
  der(angle) = (1 - trip)*system.nominalSpeed*(speedDeviation - system.frameSpeedDeviation);
  der(integralPu) = vFlag*Functions.limitedRate(kiv*errorPu, integralPu, lowestPu, highestPu);
  internalPu = Functions.clamp(integralPu + vFlag*kpv*errorPu + (1 - vFlag)*orderChangePu, lowestPu, highestPu);
  der(passed) = (currentLimitPu/max(sqrt(freeRe^2 + freeIm^2 + 1e-12), currentLimitPu) - passed)/Parts.lagTime(0);
  terminal.iRe = -baseMva/system.baseMva*iRe;
  terminal.iIm = -baseMva/system.baseMva*iIm;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="GFM")}));
end REGFM_A1;
