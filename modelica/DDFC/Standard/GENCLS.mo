within DDFC.Standard;
model GENCLS "Constant voltage behind the source impedance; with h = 0, an infinite bus"
  extends Parts.PartialMachine(xStator=0.3);
protected
  parameter Types.PerUnit internal0Pu(fixed=false, start=1);
initial equation
  rotorAngle = atan2(eIm, eRe);
  internal0Pu = sqrt(eRe^2 + eIm^2);
equation
  ed = 0;
  eq = internal0Pu;
  fieldCurrentPu = internal0Pu;
end GENCLS;
