within DDFC.Controls;
model PidExciter "DC exciter with a PID regulator (DC4B, with limits that do not follow the voltage)"
  extends PartialDcExciter(
    tr=0.01, ka=1, ta=0.02, vrMax=10, vrMin=-10, te=0.785, kf=0.03, tf=1,
    e1=3.9267, s1=0.07, e2=5.2356, s2=0.91);
  parameter Types.PerUnit kp = 200 "Proportional gain";
  parameter Types.Rate ki = 50 "Integral gain";
  parameter Types.Time kd = 50 "Derivative gain";
  parameter Types.Time td = 0.01 "Derivative filter";
protected
  Types.PerUnit integralPu(start=1.5);
  Types.PerUnit laggedErrorPu;
initial equation
  errorPu = 0;
  laggedErrorPu = 0;
equation
  der(integralPu) = Functions.limitedRate(ki*errorPu, integralPu, vrMin/ka, vrMax/ka);
  td*der(laggedErrorPu) = errorPu - laggedErrorPu;
  regulatorPu = kp*errorPu + integralPu + kd/td*(errorPu - laggedErrorPu);
end PidExciter;
