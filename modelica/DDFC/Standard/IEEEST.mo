within DDFC.Standard;
model IEEEST "IEEE stabiliser with one input"
  extends Parts.PartialStabiliser;
  parameter Real mode = 1 "The input: 1 speed, 3 electrical power, 4 accelerating power, 5 voltage";
  parameter Real a1 = 0 "The filter is (1 + a5 s + a6 s^2)/((1 + a1 s + a2 s^2)(1 + a3 s + a4 s^2))";
  parameter Real a2 = 0;
  parameter Real a3 = 0;
  parameter Real a4 = 0;
  parameter Real a5 = 0;
  parameter Real a6 = 0;
  parameter Types.Time t1 = 0 "First lead";
  parameter Types.Time t2 = 0 "First lag";
  parameter Types.Time t3 = 0 "Second lead";
  parameter Types.Time t4 = 0 "Second lag";
  parameter Types.Time t5 = 10 "The washout is t5 s/(1 + t6 s); with t5 = 0 it is a lag";
  parameter Types.Time t6 = 10;
  parameter Types.PerUnit ks = 10;
  parameter Types.PerUnit lsMax = 0.1;
  parameter Types.PerUnit lsMin = -0.1;
  parameter Types.PerUnit vcu = 0 "No output above this voltage; 0 for no such limit";
  parameter Types.PerUnit vcl = 0 "No output below this voltage";
protected
  parameter Types.PerUnit input0Pu(fixed=false);
  Types.PerUnit inputPu = if mode < 2 then speedDeviation else if mode < 3.5 then powerPu
    else if mode < 4.5 then mechanicalPu - powerPu else voltagePu;
  // The zeros go with a pair of poles, so that neither section differentiates.
  Parts.SecondOrder poles(
    final d1=if a2 > 0 then a3 else if a4 > 0 then a1 else 0, final d2=if a2 > 0 then a4 else 0);
  Parts.SecondOrder notch(final n1=a5, final n2=a6,
    final d1=if a2 > 0 then a1 else if a4 > 0 then a3 else a1 + a3,
    final d2=if a2 > 0 then a2 else if a4 > 0 then a4 else a1*a3);
  Types.PerUnit firstLagPu;
  Types.PerUnit secondLagPu;
  Types.PerUnit washedPu;
  Types.PerUnit firstPu = Parts.leadLag(notch.y, firstLagPu, t1, t2);
  Types.PerUnit secondPu = Parts.leadLag(firstPu, secondLagPu, t3, t4);
initial equation
  input0Pu = inputPu;
  firstLagPu = 0;
  secondLagPu = 0;
  washedPu = 0;
equation
  poles.u = inputPu - input0Pu;
  notch.u = poles.y;
  der(firstLagPu) = (notch.y - firstLagPu)/Parts.lagTime(t2);
  der(secondLagPu) = (firstPu - secondLagPu)/Parts.lagTime(t4);
  der(washedPu) = (secondPu - washedPu)/Parts.lagTime(t6);
  signalPu = Parts.ramp(voltagePu, vcl, vcl)*(if vcu > 0 then 1 - Parts.ramp(voltagePu, vcu, vcu) else 1)
    *Functions.clamp(ks*(if t5 > 0 then t5/Parts.lagTime(t6)*(secondPu - washedPu) else washedPu), lsMin, lsMax);
end IEEEST;
