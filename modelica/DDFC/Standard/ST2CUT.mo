within DDFC.Standard;
model ST2CUT "Stabiliser with the sum of two inputs, and a cut-out by voltage"
  extends Parts.PartialDualStabiliser(mode2=0);
  parameter Types.PerUnit k1 = 10;
  parameter Types.PerUnit k2 = 0;
  parameter Types.Time t1 = 0 "Lag of the first input";
  parameter Types.Time t2 = 0 "Lag of the second";
  parameter Types.Time t3 = 10 "The washout is t3 s/(1 + t4 s); with t3 = 0 it is a lag";
  parameter Types.Time t4 = 10;
  parameter Types.Time t5 = 0.15 "First lead";
  parameter Types.Time t6 = 0.03 "First lag";
  parameter Types.Time t7 = 0.15;
  parameter Types.Time t8 = 0.03;
  parameter Types.Time t9 = 0;
  parameter Types.Time t10 = 0;
  parameter Types.PerUnit lsMax = 0.1;
  parameter Types.PerUnit lsMin = -0.1;
  parameter Types.PerUnit vcu = 0 "No output once the voltage has risen by this; 0 for no such limit";
  parameter Types.PerUnit vcl = 0 "No output once it has changed by less than this, a negative number";
protected
  parameter Types.PerUnit first0Pu(fixed=false);
  parameter Types.PerUnit second0Pu(fixed=false);
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  Parts.FirstOrder first(final lag=t1, u=k1*(input1Pu - first0Pu));
  Parts.FirstOrder second(final lag=t2, u=k2*(input2Pu - second0Pu));
  Types.PerUnit washedPu;
  Types.Rate rate = (first.y + second.y - washedPu)/Parts.lagTime(t4);
  Parts.FirstOrder lead1(final lead=t5, final lag=t6, u=if t3 > 0 then t3*rate else washedPu);
  Parts.FirstOrder lead2(final lead=t7, final lag=t8, u=lead1.y);
  Parts.FirstOrder lead3(final lead=t9, final lag=t10, u=lead2.y);
initial equation
  first0Pu = input1Pu;
  second0Pu = input2Pu;
  voltage0Pu = voltagePu;
  washedPu = 0;
equation
  der(washedPu) = rate;
  signalPu = Functions.clamp(lead3.y, lsMin, lsMax)
    *(if abs(vcl) > 0 then Parts.ramp(voltagePu - voltage0Pu, vcl, vcl) else 1)
    *(if abs(vcu) > 0 then 1 - Parts.ramp(voltagePu - voltage0Pu, vcu, vcu) else 1);
end ST2CUT;
