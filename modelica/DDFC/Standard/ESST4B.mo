within DDFC.Standard;
model ESST4B "IEEE type ST4B excitation system: a compound source, with PI regulators of voltage and field voltage"
  extends Parts.PartialCompoundExciter;
  parameter Types.PerUnit kpr = 4;
  parameter Types.Rate kir = 4;
  parameter Types.PerUnit vrMax = 1;
  parameter Types.PerUnit vrMin = -0.87;
  parameter Types.Time ta = 0.01;
  parameter Types.PerUnit kpm = 1 "Of the inner regulator";
  parameter Types.Rate kim = 0;
  parameter Types.PerUnit vmMax = 1;
  parameter Types.PerUnit vmMin = -0.87;
  parameter Types.PerUnit kg = 0 "Feedback of the field voltage";
protected
  parameter Types.PerUnit firing0Pu(fixed=false);
  parameter Types.PerUnit regulator0Pu(fixed=false);
  Types.PerUnit integralPu;
  Types.PerUnit wishPu = kpr*(sagPu + stabiliserPu) + integralPu;
  Types.PerUnit regulatorPu = Functions.clamp(wishPu, min(vrMin, regulator0Pu), max(vrMax, regulator0Pu)) "VR";
  Types.PerUnit laggedPu;
  Types.PerUnit orderPu = Parts.lag(regulatorPu, laggedPu, ta);
  Types.PerUnit innerIntegralPu;
  Types.PerUnit innerWishPu = (kpm*orderPu + innerIntegralPu)/(1 + kpm*kg*supplyPu)
    "VM without its limits; the loop through kg is solved";
initial equation
  firing0Pu = field0Pu/supply0Pu;
  regulator0Pu = kg*field0Pu + (if kim > 0 then 0 else firing0Pu/max(kpm, 1e-9));
  integralPu = regulator0Pu;
  laggedPu = regulator0Pu;
  innerIntegralPu = if kim > 0 then firing0Pu else 0;
equation
  der(integralPu) = Parts.heldRate(
    kir*(sagPu + stabiliserPu), wishPu, min(vrMin, regulator0Pu), max(vrMax, regulator0Pu));
  der(laggedPu) = (regulatorPu - laggedPu)/Parts.lagTime(ta);
  der(innerIntegralPu) = Parts.heldRate(
    kim*(orderPu - kg*fieldVoltagePu), innerWishPu, min(vmMin, firing0Pu), max(vmMax, firing0Pu));
  fieldVoltagePu = supplyPu*Functions.clamp(innerWishPu, min(vmMin, firing0Pu), max(vmMax, firing0Pu));
end ESST4B;
