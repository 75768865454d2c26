within DDFC.Standard;
model PSS2B "IEEE type 2B stabiliser, which forms the integral of accelerating power from two inputs"
  extends Parts.PartialDualStabiliser;
  parameter Integer m = 5 "The ramp-tracking filter is ((1 + s t8)/(1 + s t9)^m)^n; 0 bypasses it";
  parameter Integer n = 1;
  parameter Types.Time tw1 = 10 "Washout of the first input; 0 bypasses a washout";
  parameter Types.Time tw2 = 10;
  parameter Types.Time t6 = 0 "Lag of the first input";
  parameter Types.Time tw3 = 10 "Washout of the second input";
  parameter Types.Time tw4 = 0;
  parameter Types.Time t7 = 10 "Lag of the second input";
  parameter Types.PerUnit ks2 = 1;
  parameter Types.PerUnit ks3 = 1;
  parameter Types.Time t8 = 0.5;
  parameter Types.Time t9 = 0.1;
  parameter Types.PerUnit ks1 = 10;
  parameter Types.Time t1 = 0.15 "First lead";
  parameter Types.Time t2 = 0.03 "First lag";
  parameter Types.Time t3 = 0.15;
  parameter Types.Time t4 = 0.03;
  parameter Types.Time t10 = 0;
  parameter Types.Time t11 = 0;
  parameter Types.PerUnit vs1Max = 99 "Limit of the first input";
  parameter Types.PerUnit vs1Min = -99;
  parameter Types.PerUnit vs2Max = 99;
  parameter Types.PerUnit vs2Min = -99;
  parameter Types.PerUnit vstMax = 0.1;
  parameter Types.PerUnit vstMin = -0.1;
protected
  parameter Types.PerUnit first0Pu(fixed=false);
  parameter Types.PerUnit second0Pu(fixed=false);
  Parts.Washout washout1(final period=tw1, u=Functions.clamp(input1Pu, vs1Min, vs1Max) - first0Pu);
  Parts.Washout washout2(final period=tw2, u=washout1.y);
  Parts.FirstOrder first(final lag=t6, u=washout2.y);
  Parts.Washout washout3(final period=tw3, u=Functions.clamp(input2Pu, vs2Min, vs2Max) - second0Pu);
  Parts.Washout washout4(final period=tw4, u=washout3.y);
  Parts.FirstOrder second(final lag=t7, u=ks2*washout4.y);
  Types.PerUnit trackedPu[m*n + 1] "The filter's input, and then its output after each pole";
  Types.PerUnit laggedPu[m*n];
  Parts.FirstOrder lead1(final lead=t1, final lag=t2, u=ks1*(trackedPu[m*n + 1] - second.y));
  Parts.FirstOrder lead2(final lead=t3, final lag=t4, u=lead1.y);
  Parts.FirstOrder lead3(final lead=t10, final lag=t11, u=lead2.y);
initial equation
  first0Pu = Functions.clamp(input1Pu, vs1Min, vs1Max);
  second0Pu = Functions.clamp(input2Pu, vs2Min, vs2Max);
  for i in 1:m*n loop
    laggedPu[i] = 0;
  end for;
equation
  trackedPu[1] = first.y + ks3*second.y;
  for i in 1:m*n loop
    der(laggedPu[i]) = (trackedPu[i] - laggedPu[i])/Parts.lagTime(t9);
    trackedPu[i + 1] = Parts.leadLag(trackedPu[i], laggedPu[i], if i <= n then t8 else 0, t9);
  end for;
  signalPu = Functions.clamp(lead3.y, vstMin, vstMax);
end PSS2B;
