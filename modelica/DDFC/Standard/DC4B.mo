within DDFC.Standard;
model DC4B "IEEE type DC4B excitation system: a DC exciter with a PID regulator that is fed from the stator"
  extends Parts.PartialDcExciter(ka=1, veMin=0, regulatorStartShare=0.1);
  parameter Types.PerUnit kp = 80;
  parameter Types.Rate ki = 20;
  parameter Types.Time kd = 20;
  parameter Types.Time td = 0.01 "Filter of the derivative";
protected
  parameter Types.PerUnit pid0Pu(fixed=false);
  Types.PerUnit laggedPu;
  Types.PerUnit integralPu;
  Types.PerUnit wishPu = kp*errorPu + integralPu + kd*(errorPu - laggedPu)/Parts.lagTime(td);
initial equation
  pid0Pu = regulator0Pu/(ka*voltage0Pu);
  laggedPu = 0;
  integralPu = pid0Pu;
equation
  der(laggedPu) = (errorPu - laggedPu)/Parts.lagTime(td);
  der(integralPu) = Parts.heldRate(ki*errorPu, wishPu, min(lowerPu/ka, pid0Pu), max(upperPu/ka, pid0Pu));
  drivePu = voltagePu*Functions.clamp(wishPu, min(lowerPu/ka, pid0Pu), max(upperPu/ka, pid0Pu)) - regulator0Pu/ka;
  supplyPu = voltagePu;
end DC4B;
