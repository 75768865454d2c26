within DDFC.Standard;
model GENCLS "Constant voltage behind the source impedance; with h = 0, an infinite bus"
  extends Parts.PartialMachine(xStator=0.3);
protected
  parameter Types.PerUnit ed0(fixed=false) "Comes out as 0; left free so that the start needs no iteration";
  parameter Types.PerUnit eq0(fixed=false, start=1);
initial equation
  rotorAngle = atan2(eIm, eRe);
equation
  ed = ed0;
  eq = eq0;
  fieldCurrentPu = eq0;
end GENCLS;
