within DDFC.Standard;
model GAST "Gas turbine and governor with an exhaust temperature limit"
  extends Parts.PartialGovernor;
  parameter Types.PerUnit r = 0.05 "Droop";
  parameter Types.Time t1 = 0.4 "Valve";
  parameter Types.Time t2 = 0.1 "Fuel system";
  parameter Types.Time t3 = 3 "Exhaust temperature";
  parameter Types.PerUnit at = 1 "Load limit at the ambient temperature";
  parameter Types.PerUnit kt = 2 "Gain of that limit";
  parameter Types.PerUnit vMax = 1;
  parameter Types.PerUnit vMin = 0;
  parameter Types.PerUnit dTurb = 0 "Turbine damping";
  Types.PerUnit valvePu;
protected
  Types.PerUnit fuelPu;
  Types.PerUnit exhaustPu;
  Types.PerUnit orderPu = min(power0Pu + setpointPu - sensedPu/r, (1 + kt)*max(at, power0Pu) - kt*exhaustPu);
initial equation
  valvePu = power0Pu;
  fuelPu = power0Pu;
  exhaustPu = power0Pu;
equation
  der(valvePu) = Functions.limitedRate((orderPu - valvePu)/Parts.lagTime(t1),
    valvePu, Parts.lowerLimit(vMin, power0Pu, mayLower), Parts.upperLimit(vMax, power0Pu, mayRaise));
  der(fuelPu) = (valvePu - fuelPu)/Parts.lagTime(t2);
  der(exhaustPu) = (fuelPu - exhaustPu)/Parts.lagTime(t3);
  powerPu = fuelPu - dTurb*speedDeviation;
end GAST;
