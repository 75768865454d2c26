within DDFC.Standard;
model SCRX "Rectifier that is fed from the bus or from a firm source"
  extends Parts.PartialExciter;
  parameter Types.PerUnit taOverTb = 0.1 "Transient gain reduction";
  parameter Types.Time tb = 10;
  parameter Types.PerUnit k = 100;
  parameter Types.Time te = 0.05;
  parameter Types.PerUnit eMin = -4;
  parameter Types.PerUnit eMax = 5;
  parameter Real cSwitch = 0 "0 feeds it from the bus; 1 from a firm source";
  parameter Types.PerUnit rcOverRfd = 0 "Crowbar over field resistance; 0 if the bridge carries negative current";
  Types.PerUnit regulatorPu;
protected
  parameter Types.PerUnit regulator0Pu(fixed=false, start=1.5);
  Types.PerUnit errorPu = voltage0Pu - voltagePu + stabiliserPu "Change from the start";
  Types.PerUnit laggedPu;
  Types.PerUnit supplyPu = cSwitch + (1 - cSwitch)*voltagePu;
  Types.PerUnit conducting = if rcOverRfd > 0 then Parts.ramp(fieldCurrentPu, -0.01, 0) else 1
    "The crowbar takes over gradually, as a sudden change would chatter";
initial equation
  regulator0Pu = field0Pu/supplyPu;
  laggedPu = 0;
  regulatorPu = regulator0Pu;
equation
  der(laggedPu) = (errorPu - laggedPu)/Parts.lagTime(tb);
  der(regulatorPu) = Functions.limitedRate(
    (regulator0Pu + k*Parts.leadLag(errorPu, laggedPu, taOverTb*tb, tb) - regulatorPu)/Parts.lagTime(te),
    regulatorPu, min(eMin, regulator0Pu), max(eMax, regulator0Pu));
  fieldVoltagePu = conducting*supplyPu*regulatorPu - (1 - conducting)*rcOverRfd*fieldCurrentPu;
end SCRX;
