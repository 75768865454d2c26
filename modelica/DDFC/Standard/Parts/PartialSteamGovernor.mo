within DDFC.Standard.Parts;
partial model PartialSteamGovernor "Speed governor, valve servo and four stages of steam on one shaft"
  extends PartialGovernor;
  parameter Types.PerUnit k = 20 "Inverse of the droop";
  parameter Types.Time t1 = 0 "Lag";
  parameter Types.Time t2 = 0 "Lead";
  parameter Types.Time t3 = 0.2 "Servo";
  parameter Types.Rate uo = 0.1 "Fastest opening";
  parameter Types.Rate uc = -1 "Fastest closing, negative";
  parameter Types.PerUnit pMax = 1;
  parameter Types.PerUnit pMin = 0;
  parameter Types.Time t4 = 0.3 "Steam chest";
  parameter Types.PerUnit k1 = 0.3 "Share of the power made after it";
  parameter Types.Time t5 = 8 "Reheater";
  parameter Types.PerUnit k3 = 0.7;
  parameter Types.Time t6 = 0 "Crossover";
  parameter Types.PerUnit k5 = 0;
  parameter Types.Time t7 = 0 "Second reheater";
  parameter Types.PerUnit k7 = 0;
  Types.PerUnit valvePu;
protected
  final parameter Types.PerUnit shares = k1 + k3 + k5 + k7;
  parameter Types.PerUnit valve0Pu(fixed=false, start=0.5);
  parameter Types.PerUnit lowestPu(fixed=false) "Of the valve";
  parameter Types.PerUnit highestPu(fixed=false, start=1);
  Types.PerUnit referencePu "Valve position asked at nominal speed";
  Types.PerUnit openingPu "Where the valve is, as its servo sees it";
  Types.PerUnit steamPu "Flow through the valve";
  Types.PerUnit laggedPu;
  Types.PerUnit chestPu;
  Types.PerUnit reheaterPu;
  Types.PerUnit crossoverPu;
  Types.PerUnit lastPu;
initial equation
  laggedPu = 0;
  valvePu = valve0Pu;
  chestPu = power0Pu/shares;
  reheaterPu = power0Pu/shares;
  crossoverPu = power0Pu/shares;
  lastPu = power0Pu/shares;
equation
  der(laggedPu) = (k*sensedPu - laggedPu)/lagTime(t1);
  der(valvePu) = Functions.limitedRate(
    Functions.clamp((referencePu - leadLag(k*sensedPu, laggedPu, t2, t1) - openingPu)/lagTime(t3), -abs(uc), uo),
    valvePu, lowerLimit(lowestPu, valve0Pu, mayLower), upperLimit(highestPu, valve0Pu, mayRaise));
  der(chestPu) = (steamPu - chestPu)/lagTime(t4);
  der(reheaterPu) = (chestPu - reheaterPu)/lagTime(t5);
  der(crossoverPu) = (reheaterPu - crossoverPu)/lagTime(t6);
  der(lastPu) = (crossoverPu - lastPu)/lagTime(t7);
  powerPu = k1*chestPu + k3*reheaterPu + k5*crossoverPu + k7*lastPu;
end PartialSteamGovernor;
