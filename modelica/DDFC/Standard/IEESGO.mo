within DDFC.Standard;
model IEESGO "IEEE standard governor and turbine of 1973"
  extends Parts.PartialGovernor;
  parameter Types.Time t1 = 0.2 "Lag of the controller";
  parameter Types.Time t2 = 0 "Its lead";
  parameter Types.Time t3 = 0.3 "Servo";
  parameter Types.Time t4 = 0.2 "Steam chest";
  parameter Types.Time t5 = 7 "Reheater";
  parameter Types.Time t6 = 0.4 "Crossover";
  parameter Types.PerUnit k1 = 20 "Inverse of the droop";
  parameter Types.PerUnit k2 = 0.7 "Share of the power made after the reheater";
  parameter Types.PerUnit k3 = 0.4 "Share of that made after the crossover";
  parameter Types.PerUnit pMax = 1;
  parameter Types.PerUnit pMin = 0;
  Types.PerUnit valvePu;
protected
  Types.PerUnit firstLagPu;
  Types.PerUnit firstPu = Parts.lag(k1*sensedPu, firstLagPu, min(t1, t3)) "The longer lag goes with the lead";
  Types.PerUnit secondLagPu;
  Types.PerUnit chestPu;
  Types.PerUnit reheaterPu;
  Types.PerUnit crossoverPu;
initial equation
  firstLagPu = 0;
  secondLagPu = 0;
  chestPu = power0Pu;
  reheaterPu = power0Pu;
  crossoverPu = power0Pu;
equation
  der(firstLagPu) = (k1*sensedPu - firstLagPu)/Parts.lagTime(min(t1, t3));
  der(secondLagPu) = (firstPu - secondLagPu)/Parts.lagTime(max(t1, t3));
  valvePu = Functions.clamp(power0Pu + setpointPu - Parts.leadLag(firstPu, secondLagPu, t2, max(t1, t3)),
    Parts.lowerLimit(pMin, power0Pu, mayLower), Parts.upperLimit(pMax, power0Pu, mayRaise));
  der(chestPu) = (valvePu - chestPu)/Parts.lagTime(t4);
  der(reheaterPu) = (chestPu - reheaterPu)/Parts.lagTime(t5);
  der(crossoverPu) = (reheaterPu - crossoverPu)/Parts.lagTime(t6);
  powerPu = (1 - k2)*chestPu + k2*((1 - k3)*reheaterPu + k3*crossoverPu);
end IEESGO;
