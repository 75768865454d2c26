within DDFC.Standard;
model SEXS "Simplified excitation system"
  extends Parts.PartialExciter;
  parameter Types.PerUnit taOverTb = 0.1 "Transient gain reduction";
  parameter Types.Time tb = 10;
  parameter Types.PerUnit k = 100;
  parameter Types.Time te = 0.1;
  parameter Types.PerUnit eMin = -4;
  parameter Types.PerUnit eMax = 5;
protected
  Types.PerUnit errorPu = voltage0Pu - voltagePu + stabiliserPu "Change from the start";
  Types.PerUnit laggedPu;
initial equation
  laggedPu = 0;
  fieldVoltagePu = field0Pu;
equation
  der(laggedPu) = (errorPu - laggedPu)/Parts.lagTime(tb);
  der(fieldVoltagePu) = Functions.limitedRate(
    (field0Pu + k*Parts.leadLag(errorPu, laggedPu, taOverTb*tb, tb) - fieldVoltagePu)/Parts.lagTime(te),
    fieldVoltagePu, min(eMin, field0Pu), max(eMax, field0Pu));
end SEXS;
