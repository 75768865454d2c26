within DDFC.Standard;
model HYGOV "Hydro turbine with a rigid water column, and a governor with transient droop"
  extends Parts.PartialGovernor;
  parameter Types.PerUnit r = 0.05 "Permanent droop";
  parameter Types.PerUnit rTemporary = 0.4 "Temporary droop";
  parameter Types.Time tr = 5 "Reset";
  parameter Types.Time tf = 0.05 "Filter";
  parameter Types.Time tg = 0.5 "Servo";
  parameter Types.Rate velm = 0.2 "Fastest move of the gate";
  parameter Types.PerUnit gMax = 1;
  parameter Types.PerUnit gMin = 0;
  parameter Types.Time tw = 1 "Water starting time";
  parameter Types.PerUnit at = 1.2 "Turbine gain";
  parameter Types.PerUnit dTurb = 0.5 "Turbine damping";
  parameter Types.PerUnit qNl = 0.08 "Flow at no load";
  Types.PerUnit gatePu(start=0.5);
  Types.PerUnit flowPu(start=0.5);
protected
  parameter Types.PerUnit gate0Pu(fixed=false, start=0.5);
  Types.PerUnit errorPu;
  Types.PerUnit orderPu "Gate position asked of the servo";
  Types.Rate errorRate = (r*(gate0Pu + setpointPu/at - orderPu) - sensedPu - errorPu)/Parts.lagTime(tf);
  Types.PerUnit headPu = (flowPu^2 + 1e-8)/(gatePu^2 + 1e-8) "Kept finite at a shut gate";
initial equation
  gate0Pu = power0Pu/at + qNl;
  errorPu = 0;
  orderPu = gate0Pu;
  gatePu = gate0Pu;
  flowPu = abs(gate0Pu);
equation
  der(errorPu) = errorRate;
  der(orderPu) = Functions.limitedRate(Functions.clamp((errorRate + errorPu/tr)/rTemporary, -velm, velm),
    orderPu, Parts.lowerLimit(gMin, gate0Pu, mayLower), Parts.upperLimit(gMax, gate0Pu, mayRaise));
  der(gatePu) = (orderPu - gatePu)/Parts.lagTime(tg);
  der(flowPu) = (1 - headPu)/tw;
  // A unit that starts as a pump has a negative gate, and its flow runs the other way.
  powerPu = at*headPu*(sign(gate0Pu)*flowPu - qNl) - dTurb*gatePu*speedDeviation;
end HYGOV;
