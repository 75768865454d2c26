within DDFC.Standard;
model IEEEG1 "IEEE type 1 governor and steam turbine of 1981, on one shaft"
  extends Parts.PartialGovernor;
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
  parameter Types.PerUnit valve0Pu(fixed=false, start=0.5);
  Types.PerUnit laggedPu;
  Types.PerUnit chestPu;
  Types.PerUnit reheaterPu;
  Types.PerUnit crossoverPu;
  Types.PerUnit lastPu;
initial equation
  valve0Pu = power0Pu/(k1 + k3 + k5 + k7);
  laggedPu = 0;
  valvePu = valve0Pu;
  chestPu = valve0Pu;
  reheaterPu = valve0Pu;
  crossoverPu = valve0Pu;
  lastPu = valve0Pu;
equation
  der(laggedPu) = (k*sensedPu - laggedPu)/Parts.lagTime(t1);
  der(valvePu) = Functions.limitedRate(
    Functions.clamp((valve0Pu + setpointPu/(k1 + k3 + k5 + k7)
      - Parts.leadLag(k*sensedPu, laggedPu, t2, t1) - valvePu)/Parts.lagTime(t3), -abs(uc), uo),
    valvePu, Parts.lowerLimit(pMin, valve0Pu, mayLower), Parts.upperLimit(pMax, valve0Pu, mayRaise));
  der(chestPu) = (valvePu - chestPu)/Parts.lagTime(t4);
  der(reheaterPu) = (chestPu - reheaterPu)/Parts.lagTime(t5);
  der(crossoverPu) = (reheaterPu - crossoverPu)/Parts.lagTime(t6);
  der(lastPu) = (crossoverPu - lastPu)/Parts.lagTime(t7);
  powerPu = k1*chestPu + k3*reheaterPu + k5*crossoverPu + k7*lastPu;
end IEEEG1;
