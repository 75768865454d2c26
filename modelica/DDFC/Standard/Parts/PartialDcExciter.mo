within DDFC.Standard.Parts;
partial model PartialDcExciter "Regulator, saturating DC exciter and rate feedback"
  extends PartialExciter;
  parameter Types.Time tr = 0 "Voltage sensor";
  parameter Types.PerUnit ka = 50;
  parameter Types.Time ta = 0.05;
  parameter Types.PerUnit vrMax = 5 "0 takes what holds the field voltage at e2, each way";
  parameter Types.PerUnit vrMin = -5;
  parameter Types.PerUnit ke = 1 "0 takes what starts the regulator at regulatorStartShare of its upper limit";
  parameter Types.PerUnit regulatorStartShare = 0 "PSS/E takes 0.1, and so does an import";
  parameter Types.Time te = 0.5;
  parameter Types.Time kf = 0.08;
  parameter Types.Time tf = 1;
  parameter Types.PerUnit e1 = 0 "Field voltage of the first saturation point";
  parameter Types.PerUnit se1 = 0;
  parameter Types.PerUnit e2 = 0;
  parameter Types.PerUnit se2 = 0;
  parameter Types.PerUnit veMin = -1e6 "Lowest field voltage";
  Types.PerUnit regulatorPu;
protected
  final parameter Types.PerUnit knee = saturationKnee(e1, se1, e2, se2);
  final parameter Types.PerUnit steepness = saturationGain(e1, se1, e2, se2);
  final parameter Types.PerUnit upperPu = if abs(vrMax) > 0 then vrMax else (se2 + max(ke, 0))*e2;
  final parameter Types.PerUnit lowerPu = if abs(vrMax) > 0 then vrMin else -upperPu;
  parameter Types.PerUnit selfExcitation(fixed=false, start=1);
  parameter Types.PerUnit regulator0Pu(fixed=false);
  Types.PerUnit sagPu "Measured fall of the voltage";
  Types.PerUnit fedBackPu = fieldVoltagePu "The signal whose rate is fed back";
  Types.PerUnit laggedFeedbackPu;
  Types.PerUnit ratePu = kf*(fedBackPu - laggedFeedbackPu)/lagTime(tf);
  Types.PerUnit errorPu = sagPu + stabiliserPu - ratePu;
  Types.PerUnit saturationPu = steepness*max(fieldVoltagePu - knee, 0)^2;
  Types.PerUnit drivePu "The error as it reaches the regulator";
  Types.PerUnit supplyPu "Scales the regulator's limits";
initial equation
  sagPu = 0;
  fieldVoltagePu = field0Pu;
  laggedFeedbackPu = fedBackPu;
  selfExcitation = if abs(ke) > 0 then ke else (regulatorStartShare*upperPu - saturationPu)/field0Pu;
  regulator0Pu = selfExcitation*field0Pu + saturationPu;
  regulatorPu = regulator0Pu;
equation
  der(sagPu) = (voltage0Pu - voltagePu - sagPu)/lagTime(tr);
  der(regulatorPu) = Functions.limitedRate((regulator0Pu + ka*drivePu - regulatorPu)/lagTime(ta),
    regulatorPu, min(lowerPu*supplyPu, regulator0Pu), max(upperPu*supplyPu, regulator0Pu));
  der(fieldVoltagePu) = max((regulatorPu - selfExcitation*fieldVoltagePu - saturationPu)/lagTime(te),
    (min(veMin, field0Pu) - fieldVoltagePu)/lagTime(0));
  der(laggedFeedbackPu) = (fedBackPu - laggedFeedbackPu)/lagTime(tf);
end PartialDcExciter;
