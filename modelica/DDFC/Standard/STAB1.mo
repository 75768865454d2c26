within DDFC.Standard;
model STAB1 "Stabiliser with a speed input"
  extends Parts.PartialStabiliser;
  parameter Types.PerUnit kOverT = 10 "Gain after the washout";
  parameter Types.Time t = 10 "Washout";
  parameter Types.PerUnit t1OverT3 = 5 "First lead over first lag";
  parameter Types.Time t3 = 0.03;
  parameter Types.PerUnit t2OverT4 = 5;
  parameter Types.Time t4 = 0.03;
  parameter Types.PerUnit hLim = 0.1;
protected
  Parts.Washout washout(final period=t, u=kOverT*speedDeviation);
  Parts.FirstOrder lead1(final lead=t1OverT3*t3, final lag=t3, u=washout.y);
  Parts.FirstOrder lead2(final lead=t2OverT4*t4, final lag=t4, u=lead1.y);
equation
  signalPu = Functions.clamp(lead2.y, -hLim, hLim);
end STAB1;
