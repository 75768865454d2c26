within DDFC.Standard;
model ESST3A "IEEE type ST3A excitation system: a compound source, and an inner loop on the field voltage"
  extends Parts.PartialCompoundExciter;
  parameter Types.PerUnit viMax = 0.2;
  parameter Types.PerUnit viMin = -0.2;
  parameter Types.Time tc = 1 "Lead";
  parameter Types.Time tb = 10 "Lag";
  parameter Types.PerUnit ka = 200;
  parameter Types.Time ta = 0;
  parameter Types.PerUnit vrMax = 10;
  parameter Types.PerUnit vrMin = -10;
  parameter Types.PerUnit km = 7.9 "Gain of the inner loop";
  parameter Types.Time tm = 0.4;
  parameter Types.PerUnit vmMax = 1;
  parameter Types.PerUnit vmMin = 0;
  parameter Types.PerUnit kg = 1 "Feedback of the field voltage";
  parameter Types.PerUnit vgMax = 5.8;
  Types.PerUnit regulatorPu "VR";
  Types.PerUnit firingPu "VM";
protected
  parameter Types.PerUnit firing0Pu(fixed=false);
  parameter Types.PerUnit regulator0Pu(fixed=false);
  Types.PerUnit errorPu = Functions.clamp(
    regulator0Pu/ka + sagPu + stabiliserPu, min(viMin, regulator0Pu/ka), max(viMax, regulator0Pu/ka));
  Types.PerUnit laggedPu;
initial equation
  firing0Pu = field0Pu/supply0Pu;
  regulator0Pu = firing0Pu/km + min(kg*field0Pu, vgMax);
  laggedPu = regulator0Pu/ka;
  regulatorPu = regulator0Pu;
  firingPu = firing0Pu;
equation
  der(laggedPu) = (errorPu - laggedPu)/Parts.lagTime(tb);
  der(regulatorPu) = Functions.limitedRate(
    (ka*Parts.leadLag(errorPu, laggedPu, tc, tb) - regulatorPu)/Parts.lagTime(ta),
    regulatorPu, min(vrMin, regulator0Pu), max(vrMax, regulator0Pu));
  der(firingPu) = Functions.limitedRate(
    (km*(regulatorPu - min(kg*fieldVoltagePu, vgMax)) - firingPu)/Parts.lagTime(tm),
    firingPu, min(vmMin, firing0Pu), max(vmMax, firing0Pu));
  fieldVoltagePu = supplyPu*firingPu;
end ESST3A;
