within DDFC.Validation;
model NineMachines "The three-area network fed by nine machines; validation/andes_case.py has its twin"
  parameter Types.PerUnit loadCurrentShare = 1;
  parameter Types.PerUnit amplifierLimitG7 = 10;
  input Types.ActivePower load8(start=0);
  input Types.PerUnit trip_g4(start=0);
  input Types.PerUnit fault10(start=0);
  input Types.PerUnit open_tie(start=0) "1 opens the tie from bus 4 to bus 12 at bus 4";
  output Types.PerUnit speed[9] "Deviation of each rotor";

  model Area = Grids.Parts.NineBusArea(loadLagTime=0.001) "The loads of ANDES have no lag";
  model RoundRotorPlant
    extends Grids.Parts.Ieee68Plant(
      ratingMva=200,
      voltageSetpointPu=1.025,
      machine(baseMva=200, ra=0.003));
  end RoundRotorPlant;

  inner System system(frameSpeedDeviation=g1.machine.speedDeviation);
  Area area1(currentShare=loadCurrentShare);
  Area area2(currentShare=loadCurrentShare, step2=load8);
  Area area3(currentShare=loadCurrentShare, stepUp3(tap=1.02));
  Grids.Parts.TieLine tie12;
  Grids.Parts.TieLine tie23;
  Grids.Parts.TieLine tie31;
  Network.Breaker breaker(open=open_tie);
  Network.Fault fault(x=0.02, applied=fault10);
  Grids.Parts.Plant247 g1(slack=true);
  Grids.Parts.Plant192 g2(dispatchMw=163);
  Grids.Parts.Plant192 g3(dispatchMw=115);
  Grids.Parts.Plant247 g4(dispatchMw=72, trip=trip_g4);
  Grids.Parts.Plant192 g5(dispatchMw=133);
  Grids.Parts.Plant192 g6(dispatchMw=85);
  RoundRotorPlant g7(dispatchMw=90, exciter(kf=0, vrMax=amplifierLimitG7, vrMin=-amplifierLimitG7))
    "ANDES has the PID exciter without rate feedback";
  RoundRotorPlant g8(dispatchMw=130, stabiliser(stages=2),
    redeclare Controls.StaticExciter exciter(maxFieldPu=999, minFieldPu=-999))
    "The limits of EXST1 in ANDES 2.0 do not act on the field voltage";
  RoundRotorPlant g9(dispatchMw=100, redeclare Controls.FixedField exciter, stabiliser(gain=0, stages=0));
equation
  connect(area1.ring4, breaker.from);
  connect(breaker.to, tie12.from);
  connect(tie12.to, area2.ring6);
  connect(area2.ring4, tie23.from);
  connect(tie23.to, area3.ring6);
  connect(area3.ring4, tie31.from);
  connect(tie31.to, area1.ring6);
  connect(fault.terminal, area2.ring4);
  connect(g1.terminal, area1.source1);
  connect(g2.terminal, area1.source3);
  connect(g3.terminal, area1.source5);
  connect(g4.terminal, area2.source1);
  connect(g5.terminal, area2.source3);
  connect(g6.terminal, area2.source5);
  connect(g7.terminal, area3.source1);
  connect(g8.terminal, area3.source3);
  connect(g9.terminal, area3.source5);
  speed[1] = g1.machine.speedDeviation;
  speed[2] = g2.machine.speedDeviation;
  speed[3] = g3.machine.speedDeviation;
  speed[4] = g4.machine.speedDeviation;
  speed[5] = g5.machine.speedDeviation;
  speed[6] = g6.machine.speedDeviation;
  speed[7] = g7.machine.speedDeviation;
  speed[8] = g8.machine.speedDeviation;
  speed[9] = g9.machine.speedDeviation;
  annotation (
    experiment(StopTime=10, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end NineMachines;
