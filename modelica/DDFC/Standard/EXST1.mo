within DDFC.Standard;
model EXST1 "IEEE type ST1 excitation system: a rectifier fed from the stator"
  extends Parts.PartialExciter;
  parameter Types.Time tr = 0.01 "Voltage sensor";
  parameter Types.PerUnit viMax = 1;
  parameter Types.PerUnit viMin = -1;
  parameter Types.Time tc = 1 "Lead";
  parameter Types.Time tb = 10 "Lag";
  parameter Types.PerUnit ka = 200;
  parameter Types.Time ta = 0.02;
  parameter Types.PerUnit vrMax = 6;
  parameter Types.PerUnit vrMin = -5;
  parameter Types.PerUnit kc = 0 "Commutation drop";
  parameter Types.Time kf = 0;
  parameter Types.Time tf = 1;
  Types.PerUnit regulatorPu;
protected
  parameter Types.PerUnit shortfall0Pu(fixed=false) "By which the start lies above the ceiling";
  Types.PerUnit ceilingPu = voltagePu*vrMax - kc*fieldCurrentPu;
  Types.PerUnit sagPu "Measured fall of the voltage";
  Types.PerUnit laggedPu;
  Types.PerUnit laggedRegulatorPu;
  Types.PerUnit errorPu = Functions.clamp(
    field0Pu/ka + sagPu + stabiliserPu - kf*(regulatorPu - laggedRegulatorPu)/Parts.lagTime(tf),
    min(viMin, field0Pu/ka), max(viMax, field0Pu/ka));
initial equation
  sagPu = 0;
  laggedPu = field0Pu/ka;
  regulatorPu = field0Pu;
  laggedRegulatorPu = field0Pu;
  shortfall0Pu = max(field0Pu - ceilingPu, 0);
equation
  der(sagPu) = (voltage0Pu - voltagePu - sagPu)/Parts.lagTime(tr);
  der(laggedPu) = (errorPu - laggedPu)/Parts.lagTime(tb);
  der(regulatorPu) = (ka*Parts.leadLag(errorPu, laggedPu, tc, tb) - regulatorPu)/Parts.lagTime(ta);
  der(laggedRegulatorPu) = (regulatorPu - laggedRegulatorPu)/Parts.lagTime(tf);
  fieldVoltagePu = Functions.clamp(regulatorPu,
    min(voltagePu*vrMin - kc*fieldCurrentPu, field0Pu), ceilingPu + shortfall0Pu);
end EXST1;
