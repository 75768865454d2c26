within DDFC.Standard;
model REPCA1 "Plant controller for voltage or reactive power, and for frequency"
  extends Parts.PartialPlantControl;
  parameter Real vcFlag = 0 "1 compensates the line drop; 0 uses the reactive droop";
  parameter Real refFlag = 0 "1 controls the voltage; 0 the reactive power";
  parameter Real fFlag = 0 "1 controls the active power and answers frequency";
  parameter Types.Time tfltr = 0.02;
  parameter Types.PerUnit kp = 18;
  parameter Types.Rate ki = 5;
  parameter Types.Time tft = 0 "Lead";
  parameter Types.Time tfv = 0.05 "Lag";
  parameter Types.PerUnit vFrz = 0 "Below this voltage the integrator freezes";
  parameter Types.PerUnit rc = 0;
  parameter Types.PerUnit xc = 0;
  parameter Types.PerUnit kc = 0 "Reactive droop";
  parameter Types.PerUnit eMax = 0.1;
  parameter Types.PerUnit eMin = -0.1;
  parameter Types.PerUnit dbd1 = 0 "Lower edge of the error's deadband";
  parameter Types.PerUnit dbd2 = 0;
  parameter Types.PerUnit qMax = 0.44;
  parameter Types.PerUnit qMin = -0.44;
  parameter Types.PerUnit kpg = 0.1;
  parameter Types.Rate kig = 0.05;
  parameter Types.Time tp = 0.25;
  parameter Types.PerUnit fdbd1 = 0 "Lower edge of the frequency error's deadband";
  parameter Types.PerUnit fdbd2 = 0;
  parameter Types.PerUnit feMax = 99;
  parameter Types.PerUnit feMin = -99;
  parameter Types.PerUnit pMax = 1;
  parameter Types.PerUnit pMin = 0;
  parameter Types.Time tg = 0.1;
  parameter Types.PerUnit dDn = 20 "Inverse of the droop at a high frequency";
  parameter Types.PerUnit dUp = 0 "And at a low one";
  parameter Types.Time frequencyTime = 0.04 "Filter of the bus frequency, which the diagram leaves to the simulator";
protected
  parameter Types.PerUnit controlled0Pu(fixed=false);
  parameter Types.PerUnit power0Pu(fixed=false);
  Types.PerUnit heldPu = max(voltagePu, 0.01);
  Types.PerUnit compensatedPu = sqrt((heldPu - (rc*powerPu + xc*reactivePowerPu)/heldPu)^2
    + ((xc*powerPu - rc*reactivePowerPu)/heldPu)^2);
  Types.PerUnit controlledPu = (1 - refFlag)*reactivePowerPu
    + refFlag*(vcFlag*compensatedPu + (1 - vcFlag)*(voltagePu + kc*reactivePowerPu));
  Types.PerUnit shortfallPu "Filtered fall of the controlled signal";
  Types.PerUnit errorPu = Functions.clamp(shortfallPu - Functions.clamp(shortfallPu, dbd1, dbd2), eMin, eMax);
  Types.PerUnit lowerPu = min(qMin - reactiveStartPu, 0);
  Types.PerUnit upperPu = max(qMax - reactiveStartPu, 0);
  Types.PerUnit integralPu;
  Types.PerUnit regulatorPu = Functions.clamp(kp*errorPu + integralPu, lowerPu, upperPu);
  Types.PerUnit laggedPu;
  Types.PerUnit slowPu "Filtered fall of the frequency";
  Types.PerUnit powerShortfallPu;
  Types.PerUnit powerErrorPu = Functions.clamp(
    powerShortfallPu + dDn*min(slowPu - fdbd1, 0) + dUp*max(slowPu - fdbd2, 0), feMin, feMax);
  Types.PerUnit powerIntegralPu;
initial equation
  controlled0Pu = controlledPu;
  power0Pu = powerPu;
  shortfallPu = 0;
  integralPu = 0;
  laggedPu = 0;
  slowPu = 0;
  powerShortfallPu = 0;
  powerIntegralPu = 0;
  powerChangePu = 0;
equation
  der(shortfallPu) = (controlled0Pu - controlledPu - shortfallPu)/Parts.lagTime(tfltr);
  der(integralPu) = Parts.ramp(voltagePu, vFrz, vFrz)
    *Functions.limitedRate(ki*errorPu, integralPu, lowerPu, upperPu);
  der(laggedPu) = (regulatorPu - laggedPu)/Parts.lagTime(tfv);
  reactiveChangePu = Parts.leadLag(regulatorPu, laggedPu, tft, tfv);
  der(slowPu) = (-speedDeviation - slowPu)/Parts.lagTime(frequencyTime);
  der(powerShortfallPu) = (power0Pu - powerPu - powerShortfallPu)/Parts.lagTime(tp);
  der(powerIntegralPu) = fFlag*Functions.limitedRate(
    kig*powerErrorPu, powerIntegralPu, min(pMin - power0Pu, 0), max(pMax - power0Pu, 0));
  der(powerChangePu) = (fFlag*Functions.clamp(kpg*powerErrorPu + powerIntegralPu,
    min(pMin - power0Pu, 0), max(pMax - power0Pu, 0)) - powerChangePu)/Parts.lagTime(tg);
end REPCA1;
