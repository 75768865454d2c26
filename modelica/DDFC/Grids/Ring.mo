within DDFC.Grids;
model Ring "Any number of equal areas in a ring, for measuring how cost grows with size"
  parameter Integer n(min=2) = 3 "Number of areas" annotation (Evaluate=true);
  parameter Types.Frequency deadbandHz(min=0) = 0 "Of every governor and of IBR droop, each way";
  input Types.ActivePower load[n](each start=0) "Added load in each area";
  input Types.ActivePower setpoint[n](each start=0) "Change in the IBR power of each area";
  output Types.Frequency df[n] "Frequency deviation at each area's largest machine";
  inner System system(deadbandHz=deadbandHz, frameSpeedDeviation=first.g1.machine.speedDeviation)
    annotation (Placement(transformation(extent={{-90,50},{-50,90}})));
  Parts.RingArea first(slack=true, stepMw=load[1], setpointMw=setpoint[1])
    annotation (Placement(transformation(extent={{-60,-20},{-20,20}})));
  Parts.RingArea others[n - 1](stepMw=load[2:n], setpointMw=setpoint[2:n],
    each g1(dispatchMw=if n > 52 then 70.3 else 71.99))
    "Each has 1.7 MW to spare, and in a larger ring the slack could not take up all of that"
    annotation (Placement(transformation(extent={{20,-20},{60,20}})));
equation
  connect(first.next, others[1].previous) annotation (Line(points={{-20,0},{20,0}}));
  for k in 2:n - 1 loop
    connect(others[k - 1].next, others[k].previous);
  end for;
  connect(others[n - 1].next, first.previous)
    annotation (Line(points={{60,0},{80,0},{80,-40},{-80,-40},{-80,0},{-60,0}}));
  df[1] = first.g1.pmu.deviationHz;
  for k in 2:n loop
    df[k] = others[k - 1].g1.pmu.deviationHz;
  end for;
  annotation (
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end Ring;
