within DDFC.Standard.Parts;
partial model PartialCurrentControl "The active and reactive paths that REECA1 and REECB1 share"
  extends PartialElectricalControl;
  parameter Real pfFlag = 0 "1 holds the power factor";
  parameter Real vFlag = 1 "1 controls reactive power through the voltage; 0 takes a voltage reference";
  parameter Real qFlag = 0 "1 uses the voltage regulator; 0 orders the current directly";
  parameter Real pqFlag = 0 "1 gives the active current priority";
  parameter Types.PerUnit vDip = -99 "Below this voltage the controls freeze";
  parameter Types.PerUnit vUp = 99 "And above this";
  parameter Types.Time trv = 0.02;
  parameter Types.PerUnit dbd1 = 0 "Lower edge of the voltage error's deadband";
  parameter Types.PerUnit dbd2 = 0;
  parameter Types.PerUnit kqv = 0 "Reactive current per unit of that error";
  parameter Types.PerUnit iqh1 = 1.1;
  parameter Types.PerUnit iql1 = -1.1;
  parameter Types.PerUnit vRef0 = 0 "0 takes the voltage at the start";
  parameter Types.Time tp = 0.05;
  parameter Types.PerUnit qMax = 0.44;
  parameter Types.PerUnit qMin = -0.44;
  parameter Types.PerUnit vMax = 1.1;
  parameter Types.PerUnit vMin = 0.9;
  parameter Types.PerUnit kqp = 0;
  parameter Types.Rate kqi = 0.1;
  parameter Types.PerUnit kvp = 0;
  parameter Types.Rate kvi = 40;
  parameter Types.Time tiq = 0.02;
  parameter Types.Rate dpMax = 99;
  parameter Types.Rate dpMin = -99;
  parameter Types.PerUnit pMax = 1;
  parameter Types.PerUnit pMin = 0;
  parameter Types.PerUnit iMax = 1.1;
  parameter Types.Time tpord = 0.02;
protected
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  parameter Types.PerUnit power0Pu(fixed=false, start=1);
  parameter Types.PerUnit reactivePower0Pu(fixed=false);
  parameter Types.PerUnit support0Pu(fixed=false);
  parameter Types.PerUnit reference0Pu(fixed=false);
  parameter Types.PerUnit currentLimitPu(fixed=false, start=1);
  Types.PerUnit filteredPu(start=1);
  Types.PerUnit filteredPowerPu;
  Types.PerUnit powerOrderPu;
  Types.PerUnit directPu "Reactive current without the regulator";
  Types.PerUnit reactiveIntegralPu;
  Types.PerUnit voltageIntegralPu;
  Types.PerUnit running = ramp(voltagePu, vDip, vDip)*(1 - ramp(voltagePu, vUp, vUp));
  Types.PerUnit heldPu = max(filteredPu, 0.01);
  Types.PerUnit sagPu = (if vRef0 > 0 then vRef0 else voltage0Pu) - filteredPu;
  Types.PerUnit sagCurrentPu = Functions.clamp(kqv*(sagPu - Functions.clamp(sagPu, dbd1, dbd2)), iql1, iqh1);
  Types.PerUnit supportPu "Reactive current that is added to the regulator's";
  Types.PerUnit activeCapPu "A limit beside that of the whole current";
  Types.PerUnit reactiveCapPu;
  Types.PerUnit referencePu = reference0Pu + (1 - pfFlag)*reactiveChangePu
    + pfFlag*reactivePower0Pu*(filteredPowerPu - power0Pu)*power0Pu/(power0Pu^2 + 1e-12);
  Types.PerUnit reactiveErrorPu = Functions.clamp(
    referencePu, min(qMin, reference0Pu), max(qMax, reference0Pu)) - reactivePowerPu;
  Types.PerUnit voltageErrorPu = Functions.clamp(
    vFlag*(kqp*reactiveErrorPu + reactiveIntegralPu) + (1 - vFlag)*referencePu,
    min(vMin, voltage0Pu), max(vMax, voltage0Pu)) - filteredPu;
  Types.PerUnit activeWishPu = Functions.clamp(powerOrderPu/heldPu, min(active0Pu, 0), min(currentLimitPu, activeCapPu));
  Types.PerUnit reactiveLimitPu = min(sqrt(max(currentLimitPu^2 - pqFlag*activeWishPu^2, 1e-8)), reactiveCapPu);
initial equation
  voltage0Pu = voltagePu;
  power0Pu = powerPu;
  reactivePower0Pu = reactivePowerPu;
  support0Pu = supportPu;
  reference0Pu = qFlag*(vFlag*reactivePowerPu + (1 - vFlag)*voltagePu)
    + (1 - qFlag)*(reactive0Pu - support0Pu)*voltagePu;
  currentLimitPu = max(iMax, sqrt(active0Pu^2 + reactive0Pu^2));
  filteredPu = voltagePu;
  filteredPowerPu = powerPu;
  powerOrderPu = active0Pu*voltagePu;
  directPu = reactive0Pu - support0Pu;
  reactiveIntegralPu = voltagePu;
  voltageIntegralPu = reactive0Pu - support0Pu;
equation
  der(filteredPu) = (voltagePu - filteredPu)/lagTime(trv);
  der(filteredPowerPu) = (powerPu - filteredPowerPu)/lagTime(tp);
  der(powerOrderPu) = running*Functions.limitedRate(
    Functions.clamp((active0Pu*voltage0Pu + powerChangePu - powerOrderPu)/lagTime(tpord), dpMin, dpMax),
    powerOrderPu, min(pMin, active0Pu*voltage0Pu), max(pMax, active0Pu*voltage0Pu));
  der(directPu) = running*(1 - qFlag)*(referencePu/heldPu - directPu)/lagTime(tiq);
  der(reactiveIntegralPu) = running*qFlag*vFlag*Functions.limitedRate(
    kqi*reactiveErrorPu, reactiveIntegralPu, min(vMin, voltage0Pu), max(vMax, voltage0Pu));
  der(voltageIntegralPu) = running*qFlag*Functions.limitedRate(
    kvi*voltageErrorPu, voltageIntegralPu, -reactiveLimitPu, reactiveLimitPu);
  reactiveOrderPu = Functions.clamp(supportPu + (1 - qFlag)*directPu
    + qFlag*Functions.clamp(kvp*voltageErrorPu + voltageIntegralPu, -reactiveLimitPu, reactiveLimitPu),
    -reactiveLimitPu, reactiveLimitPu);
  activeOrderPu = min(activeWishPu, sqrt(max(currentLimitPu^2 - (1 - pqFlag)*reactiveOrderPu^2, 1e-8)));
end PartialCurrentControl;
