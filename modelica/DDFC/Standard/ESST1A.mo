within DDFC.Standard;
model ESST1A "IEEE type ST1A excitation system: a rectifier fed from the stator, with a field current limit"
  extends Parts.PartialSensingExciter;
  parameter Real vos = 1 "The stabiliser adds to the error with 1, and to the amplifier's output with 2";
  parameter Types.PerUnit viMax = 1;
  parameter Types.PerUnit viMin = -1;
  parameter Types.Time tc = 1 "First lead";
  parameter Types.Time tb = 10 "First lag";
  parameter Types.Time tc1 = 0 "Second lead";
  parameter Types.Time tb1 = 0 "Second lag";
  parameter Types.PerUnit ka = 200;
  parameter Types.Time ta = 0.02;
  parameter Types.PerUnit vaMax = 15;
  parameter Types.PerUnit vaMin = -15;
  parameter Types.PerUnit vrMax = 6;
  parameter Types.PerUnit vrMin = -5;
  parameter Types.PerUnit kc = 0 "Commutation drop";
  parameter Types.Time kf = 0;
  parameter Types.Time tf = 1;
  parameter Types.PerUnit klr = 0 "Gain of the field current limit";
  parameter Types.PerUnit ilr = 4.4 "The limit";
  Types.PerUnit amplifierPu "VA";
protected
  final parameter Real late = if vos > 1.5 then 1 else 0;
  parameter Types.PerUnit amplifier0Pu(fixed=false, start=2);
  parameter Types.PerUnit shortfall0Pu(fixed=false) "By which the start lies above the ceiling";
  Types.PerUnit limiterPu = max(klr*(fieldCurrentPu - ilr), 0);
  Types.PerUnit regulatorPu = amplifierPu + late*stabiliserPu - limiterPu;
  Types.PerUnit laggedRegulatorPu;
  Types.PerUnit errorPu = Functions.clamp(
    amplifier0Pu/ka + sagPu + (1 - late)*stabiliserPu - kf*(regulatorPu - laggedRegulatorPu)/Parts.lagTime(tf),
    min(viMin, amplifier0Pu/ka), max(viMax, amplifier0Pu/ka));
  Types.PerUnit firstLagPu;
  Types.PerUnit firstPu = Parts.leadLag(errorPu, firstLagPu, tc, tb);
  Types.PerUnit secondLagPu;
  Types.PerUnit ceilingPu = voltagePu*vrMax - kc*fieldCurrentPu;
initial equation
  amplifier0Pu = field0Pu + limiterPu;
  shortfall0Pu = max(field0Pu - ceilingPu, 0);
  firstLagPu = amplifier0Pu/ka;
  secondLagPu = amplifier0Pu/ka;
  amplifierPu = amplifier0Pu;
  laggedRegulatorPu = field0Pu;
equation
  der(firstLagPu) = (errorPu - firstLagPu)/Parts.lagTime(tb);
  der(secondLagPu) = (firstPu - secondLagPu)/Parts.lagTime(tb1);
  der(amplifierPu) = Functions.limitedRate(
    (ka*Parts.leadLag(firstPu, secondLagPu, tc1, tb1) - amplifierPu)/Parts.lagTime(ta),
    amplifierPu, min(vaMin, amplifier0Pu), max(vaMax, amplifier0Pu));
  der(laggedRegulatorPu) = (regulatorPu - laggedRegulatorPu)/Parts.lagTime(tf);
  fieldVoltagePu = Functions.clamp(regulatorPu, min(voltagePu*vrMin, field0Pu), ceilingPu + shortfall0Pu);
end ESST1A;
