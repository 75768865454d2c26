within DDFC.Standard;
model TGOV1 "Steam turbine and governor"
  extends Parts.PartialGovernor;
  parameter Types.PerUnit r = 0.05 "Droop";
  parameter Types.Time t1 = 0.5 "Valve";
  parameter Types.PerUnit vMax = 1;
  parameter Types.PerUnit vMin = 0;
  parameter Types.Time t2 = 2.1 "Reheater time times the high-pressure share";
  parameter Types.Time t3 = 7 "Reheater";
  parameter Types.PerUnit dt = 0 "Turbine damping";
  Types.PerUnit valvePu;
protected
  Types.PerUnit reheaterPu;
initial equation
  valvePu = power0Pu;
  reheaterPu = power0Pu;
equation
  der(valvePu) = Functions.limitedRate((power0Pu + setpointPu - sensedPu/r - valvePu)/Parts.lagTime(t1),
    valvePu, Parts.lowerLimit(vMin, power0Pu, mayLower), Parts.upperLimit(vMax, power0Pu, mayRaise));
  der(reheaterPu) = (valvePu - reheaterPu)/Parts.lagTime(t3);
  powerPu = Parts.leadLag(valvePu, reheaterPu, t2, t3) - dt*speedDeviation;
end TGOV1;
