within DDFC.Standard;
model STAB2A "ASEA's stabiliser, with a power input"
  extends Parts.PartialStabiliser;
  parameter Types.PerUnit k2 = 1 "Gain of each of three washouts";
  parameter Types.Time t2 = 4;
  parameter Types.PerUnit k3 = 1 "Gain of the lagged path";
  parameter Types.Time t3 = 2;
  parameter Types.PerUnit k4 = 0.3 "Gain of the direct path";
  parameter Types.PerUnit k5 = 1 "Gain of each of two filters";
  parameter Types.Time t5 = 0.03;
  parameter Types.PerUnit hLim = 0.05;
protected
  parameter Types.PerUnit power0Pu(fixed=false);
  Parts.Washout washout1(final period=t2, u=k2^3*(power0Pu - powerPu));
  Parts.Washout washout2(final period=t2, u=washout1.y);
  Parts.Washout washout3(final period=t2, u=washout2.y);
  Parts.FirstOrder slow(final lag=t3, u=washout3.y);
  Parts.FirstOrder filter1(final lag=t5, u=k5^2*(k3*slow.y + k4*washout3.y));
  Parts.FirstOrder filter2(final lag=t5, u=filter1.y);
initial equation
  power0Pu = powerPu;
equation
  signalPu = Functions.clamp(filter2.y, -hLim, hLim);
end STAB2A;
