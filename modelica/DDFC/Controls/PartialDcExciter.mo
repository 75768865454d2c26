within DDFC.Controls;
partial model PartialDcExciter "Sensor, limited amplifier, saturating DC exciter and rate feedback"
  extends PartialExciter;
  parameter Types.Time tr = 0.02 "Voltage sensor";
  parameter Types.PerUnit ka = 20 "Amplifier gain";
  parameter Types.Time ta = 0.2 "Amplifier lag";
  parameter Types.PerUnit vrMax = 5 "Upper limit of the amplifier";
  parameter Types.PerUnit vrMin = -5 "Lower limit of the amplifier";
  parameter Types.PerUnit ke = 1 "Exciter constant";
  parameter Types.Time te = 0.314 "Exciter time constant";
  parameter Types.Time kf = 0.063 "Rate feedback gain";
  parameter Types.Time tf = 0.35 "Rate feedback lag";
  parameter Types.PerUnit e1 = 2.3 "Field voltage at the lower point of the quadratic saturation";
  parameter Types.PerUnit s1 = 0.1394 "Saturation at e1";
  parameter Types.PerUnit e2 = 3.1 "Field voltage at the upper point";
  parameter Types.PerUnit s2 = 0.4837 "Saturation at e2";
  Types.PerUnit amplifierPu(start=1.5);
protected
  final parameter Real saturationSlope = (sqrt(s2*e2) - sqrt(s1*e1))/(e2 - e1);
  parameter Types.PerUnit referencePu(fixed=false, start=1);
  Types.PerUnit sensedPu(start=1);
  Types.PerUnit laggedFieldPu(start=1.5);
  Types.PerUnit errorPu = referencePu + stabiliserPu - sensedPu - kf/tf*(fieldVoltagePu - laggedFieldPu);
  Types.PerUnit regulatorPu "Input of the amplifier";
  Types.PerUnit excitationPu = ke*fieldVoltagePu
    + max(sqrt(s1*e1) + saturationSlope*(fieldVoltagePu - e1), 0)^2;
initial equation
  sensedPu = voltagePu;
  laggedFieldPu = fieldVoltagePu;
  amplifierPu = excitationPu;
  amplifierPu = ka*regulatorPu;
  assert(amplifierPu <= vrMax and amplifierPu >= vrMin,
    "The power flow needs a field voltage beyond the exciter's limits");
equation
  tr*der(sensedPu) = voltagePu - sensedPu;
  der(amplifierPu) = Functions.limitedRate((ka*regulatorPu - amplifierPu)/ta, amplifierPu, vrMin, vrMax);
  te*der(fieldVoltagePu) = amplifierPu - excitationPu;
  tf*der(laggedFieldPu) = fieldVoltagePu - laggedFieldPu;
end PartialDcExciter;
