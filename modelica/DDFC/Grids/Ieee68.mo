within DDFC.Grids;
model Ieee68 "IEEE 68-bus, 16-machine, five-area benchmark with twelve batteries; G16 is the slack"
  extends Parts.Ieee68Network;
  parameter Types.PerUnit governorGain = 25 "Inverse of the governors' droop";
  parameter Types.PerUnit ibrDroopGain = 20 "Inverse of the batteries' droop";
  parameter Types.Frequency deadbandHz(min=0) = 0 "Of every governor and of IBR droop, each way";
  parameter Types.PerUnit inertiaScale = 1 "Scales the inertia of every machine";
  parameter Types.PerUnit inertiaScaleG1 = 1;
  parameter Types.PerUnit inertiaScaleG2 = 1;
  parameter Types.PerUnit inertiaScaleG3 = 1;
  parameter Types.PerUnit inertiaScaleG4 = 1;
  parameter Types.PerUnit inertiaScaleG5 = 1;
  parameter Types.PerUnit inertiaScaleG6 = 1;
  parameter Types.PerUnit inertiaScaleG7 = 1;
  parameter Types.PerUnit inertiaScaleG8 = 1;
  parameter Types.PerUnit inertiaScaleG9 = 1;
  parameter Types.PerUnit inertiaScaleG10 = 1;
  parameter Types.PerUnit inertiaScaleG11 = 1;
  parameter Types.PerUnit inertiaScaleG12 = 1;
  parameter Types.PerUnit inertiaScaleG13 = 1;
  parameter Types.PerUnit inertiaScaleG14 = 1;
  parameter Types.PerUnit inertiaScaleG15 = 1;
  parameter Types.PerUnit inertiaScaleG16 = 1;
  parameter Types.ActivePower dispatchG1 = 250;
  parameter Types.ActivePower dispatchG2 = 545;
  parameter Types.ActivePower dispatchG3 = 650;
  parameter Types.ActivePower dispatchG4 = 632;
  parameter Types.ActivePower dispatchG5 = 505;
  parameter Types.ActivePower dispatchG6 = 700;
  parameter Types.ActivePower dispatchG7 = 560;
  parameter Types.ActivePower dispatchG8 = 540;
  parameter Types.ActivePower dispatchG9 = 800;
  parameter Types.ActivePower dispatchG10 = 500;
  parameter Types.ActivePower dispatchG11 = 1000;
  parameter Types.ActivePower dispatchG12 = 1350;
  parameter Types.ActivePower dispatchG13 = 3591;
  parameter Types.ActivePower dispatchG14 = 1785;
  parameter Types.ActivePower dispatchG15 = 1000;

  input Types.ActivePower setpoint1(start=0) "Power order of IBR1";
  input Types.ActivePower setpoint2(start=0) "Power order of IBR2";
  input Types.ActivePower setpoint3(start=0) "Power order of IBR3";
  input Types.ActivePower setpoint4(start=0) "Power order of IBR4";
  input Types.ActivePower setpoint5(start=0) "Power order of IBR5";
  input Types.ActivePower setpoint6(start=0) "Power order of IBR6";
  input Types.ActivePower setpoint7(start=0) "Power order of IBR7";
  input Types.ActivePower setpoint8(start=0) "Power order of IBR8";
  input Types.ActivePower setpoint9(start=0) "Power order of IBR9";
  input Types.ActivePower setpoint10(start=0) "Power order of IBR10";
  input Types.ActivePower setpoint11(start=0) "Power order of IBR11";
  input Types.ActivePower setpoint12(start=0) "Power order of IBR12";
  input Types.PerUnit trip_g1(start=0) "1 disconnects G1";
  input Types.PerUnit trip_g2(start=0) "1 disconnects G2";
  input Types.PerUnit trip_g3(start=0) "1 disconnects G3";
  input Types.PerUnit trip_g4(start=0) "1 disconnects G4";
  input Types.PerUnit trip_g5(start=0) "1 disconnects G5";
  input Types.PerUnit trip_g6(start=0) "1 disconnects G6";
  input Types.PerUnit trip_g7(start=0) "1 disconnects G7";
  input Types.PerUnit trip_g8(start=0) "1 disconnects G8";
  input Types.PerUnit trip_g9(start=0) "1 disconnects G9";
  input Types.PerUnit trip_g10(start=0) "1 disconnects G10";
  input Types.PerUnit trip_g11(start=0) "1 disconnects G11";
  input Types.PerUnit trip_g12(start=0) "1 disconnects G12";
  input Types.PerUnit trip_g13(start=0) "1 disconnects G13";
  input Types.PerUnit trip_g14(start=0) "1 disconnects G14";
  input Types.PerUnit trip_g15(start=0) "1 disconnects G15";
  input Types.PerUnit trip_g16(start=0) "1 disconnects G16";
  Types.ActivePower agcMw[5] = zeros(5) "AGC's order to each area's running governors, shared by rating";

  output Types.Frequency df[5] "Frequency deviation: the inertia-weighted mean of each area's PMUs";
  output Types.ActivePower imbalance[5] "Deficit that the inputs cause in each area";
  output Types.ActivePower power[12] "Output of each IBR";
  output Types.Frequency ibrDf[12] "Frequency deviation at each IBR's own bus";
  Types.PerUnit agcPu[5] "Each area's order, on its running machines' rating";

  inner System system(deadbandHz=deadbandHz, frameSpeedDeviation=g16.machine.speedDeviation);
  Parts.Ieee68Plant g1(
    ratingMva=300, dispatchMw=dispatchG1, voltageSetpointPu=1.045, trip=trip_g1,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=42*inertiaScale*inertiaScaleG1, xl=0.0125,
      xd=0.1, xd1=0.031, xd2=0.025, td01=10.2, xq=0.069, xq1=0.0416667, tq01=1.5));
  Parts.Ieee68Plant g2(
    ratingMva=800, dispatchMw=dispatchG2, voltageSetpointPu=0.98, trip=trip_g2,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=30.2*inertiaScale*inertiaScaleG2, xl=0.035,
      xd=0.295, xd1=0.0697, xd2=0.05, td01=6.56, xq=0.282, xq1=0.0933333, tq01=1.5));
  Parts.Ieee68Plant g3(
    ratingMva=800, dispatchMw=dispatchG3, voltageSetpointPu=0.983, trip=trip_g3,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=35.8*inertiaScale*inertiaScaleG3, xl=0.0304,
      xd=0.2495, xd1=0.0531, xd2=0.045, td01=5.7, xq=0.237, xq1=0.0714286, tq01=1.5));
  Parts.Ieee68Plant g4(
    ratingMva=800, dispatchMw=dispatchG4, voltageSetpointPu=0.997, trip=trip_g4,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=28.6*inertiaScale*inertiaScaleG4, xl=0.0295,
      xd=0.262, xd1=0.0436, xd2=0.035, td01=5.69, xq=0.258, xq1=0.0585714, tq01=1.5));
  Parts.Ieee68Plant g5(
    ratingMva=700, dispatchMw=dispatchG5, voltageSetpointPu=1.011, trip=trip_g5,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=26*inertiaScale*inertiaScaleG5, xl=0.027,
      xd=0.33, xd1=0.066, xd2=0.05, td01=5.4, xq=0.31, xq1=0.0883333, tq01=0.44));
  Parts.Ieee68Plant g6(
    ratingMva=900, dispatchMw=dispatchG6, voltageSetpointPu=1.05, trip=trip_g6,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=34.8*inertiaScale*inertiaScaleG6, xl=0.0224,
      xd=0.254, xd1=0.05, xd2=0.04, td01=7.3, xq=0.241, xq1=0.0675, tq01=0.4));
  Parts.Ieee68Plant g7(
    ratingMva=800, dispatchMw=dispatchG7, voltageSetpointPu=1.063, trip=trip_g7,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=26.4*inertiaScale*inertiaScaleG7, xl=0.0322,
      xd=0.295, xd1=0.049, xd2=0.04, td01=5.66, xq=0.292, xq1=0.0666667, tq01=1.5));
  Parts.Ieee68Plant g8(
    ratingMva=800, dispatchMw=dispatchG8, voltageSetpointPu=1.03, trip=trip_g8,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=24.3*inertiaScale*inertiaScaleG8, xl=0.028,
      xd=0.29, xd1=0.057, xd2=0.045, td01=6.7, xq=0.28, xq1=0.0766667, tq01=0.41));
  Parts.Ieee68Plant g9(
    ratingMva=1000, dispatchMw=dispatchG9, voltageSetpointPu=1.025, trip=trip_g9,
    setpointPu=agcPu[1], governor(gain=governorGain),
    machine(
      h=34.5*inertiaScale*inertiaScaleG9, xl=0.0298,
      xd=0.2106, xd1=0.057, xd2=0.045, td01=4.79, xq=0.205, xq1=0.0766667, tq01=1.96),
    redeclare Controls.StaticExciter exciter,
    stabiliser(gain=12, washoutTime=10, stages=2, leadTime=0.09, lagTime=0.02));
  Parts.Ieee68Plant g10(
    ratingMva=1200, dispatchMw=dispatchG10, voltageSetpointPu=1.01, trip=trip_g10,
    setpointPu=agcPu[2], governor(gain=governorGain),
    machine(
      h=31*inertiaScale*inertiaScaleG10, xl=0.0199,
      xd=0.169, xd1=0.0457, xd2=0.04, td01=9.37, xq=0.115, xq1=0.0615385, tq01=1.5));
  Parts.Ieee68Plant g11(
    ratingMva=1600, dispatchMw=dispatchG11, voltageSetpointPu=1, trip=trip_g11,
    setpointPu=agcPu[2], governor(gain=governorGain),
    machine(
      h=28.2*inertiaScale*inertiaScaleG11, xl=0.0103,
      xd=0.128, xd1=0.018, xd2=0.012, td01=4.1, xq=0.123, xq1=0.0241176, tq01=1.5));
  Parts.Ieee68Plant g12(
    ratingMva=1900, dispatchMw=dispatchG12, voltageSetpointPu=1.0156, trip=trip_g12,
    setpointPu=agcPu[2], governor(gain=governorGain),
    machine(
      h=92.3*inertiaScale*inertiaScaleG12, xl=0.022,
      xd=0.101, xd1=0.031, xd2=0.025, td01=7.4, xq=0.095, xq1=0.042, tq01=1.5));
  Parts.Ieee68Plant g13(
    ratingMva=12000, dispatchMw=dispatchG13, voltageSetpointPu=1.011, trip=trip_g13,
    setpointPu=agcPu[2], governor(gain=governorGain),
    machine(
      baseMva=200, h=248*inertiaScale*inertiaScaleG13, xl=0.003,
      xd=0.0296, xd1=0.0055, xd2=0.004, td01=5.9, xq=0.0286, xq1=0.0074, tq01=1.5),
    redeclare Controls.FixedField exciter, stabiliser(gain=0, stages=0));
  Parts.Ieee68Plant g14(
    ratingMva=10000, dispatchMw=dispatchG14, voltageSetpointPu=1, trip=trip_g14,
    setpointPu=agcPu[3], governor(gain=governorGain),
    machine(
      h=300*inertiaScale*inertiaScaleG14, xl=0.0017,
      xd=0.018, xd1=0.00285, xd2=0.0023, td01=4.1, xq=0.0173, xq1=0.0037931, tq01=1.5),
    redeclare Controls.FixedField exciter, stabiliser(gain=0, stages=0));
  Parts.Ieee68Plant g15(
    ratingMva=10000, dispatchMw=dispatchG15, voltageSetpointPu=1, trip=trip_g15,
    setpointPu=agcPu[4], governor(gain=governorGain),
    machine(
      h=300*inertiaScale*inertiaScaleG15, xl=0.0017,
      xd=0.018, xd1=0.00285, xd2=0.0023, td01=4.1, xq=0.0173, xq1=0.0037931, tq01=1.5),
    redeclare Controls.FixedField exciter, stabiliser(gain=0, stages=0));
  Parts.Ieee68Plant g16(
    ratingMva=11000, slack=true, voltageSetpointPu=1, trip=trip_g16,
    setpointPu=agcPu[5], governor(gain=governorGain),
    machine(
      baseMva=200, h=225*inertiaScale*inertiaScaleG16, xl=0.0041,
      xd=0.0356, xd1=0.0071, xd2=0.0055, td01=7.8, xq=0.0334, xq1=0.0095, tq01=1.5),
    redeclare Controls.FixedField exciter, stabiliser(gain=0, stages=0));
  Sources.Inverter ibr1(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint1);
  Sources.Inverter ibr2(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint2);
  Sources.Inverter ibr3(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint3);
  Sources.Inverter ibr4(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint4);
  Sources.Inverter ibr5(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint5);
  Sources.Inverter ibr6(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint6);
  Sources.Inverter ibr7(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint7);
  Sources.Inverter ibr8(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint8);
  Sources.Inverter ibr9(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint9);
  Sources.Inverter ibr10(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint10);
  Sources.Inverter ibr11(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint11);
  Sources.Inverter ibr12(ratingMva=200, minMw=-200, droopGain=ibrDroopGain, setpointMw=setpoint12);
equation
  connect(g1.terminal, bus1.terminal);
  connect(g2.terminal, bus2.terminal);
  connect(g3.terminal, bus3.terminal);
  connect(g4.terminal, bus4.terminal);
  connect(g5.terminal, bus5.terminal);
  connect(g6.terminal, bus6.terminal);
  connect(g7.terminal, bus7.terminal);
  connect(g8.terminal, bus8.terminal);
  connect(g9.terminal, bus9.terminal);
  connect(g10.terminal, bus10.terminal);
  connect(g11.terminal, bus11.terminal);
  connect(g12.terminal, bus12.terminal);
  connect(g13.terminal, bus13.terminal);
  connect(g14.terminal, bus14.terminal);
  connect(g15.terminal, bus15.terminal);
  connect(g16.terminal, bus16.terminal);
  connect(ibr1.terminal, bus25.terminal);
  connect(ibr2.terminal, bus55.terminal);
  connect(ibr3.terminal, bus68.terminal);
  connect(ibr4.terminal, bus30.terminal);
  connect(ibr5.terminal, bus36.terminal);
  connect(ibr6.terminal, bus45.terminal);
  connect(ibr7.terminal, bus41.terminal);
  connect(ibr8.terminal, bus41.terminal);
  connect(ibr9.terminal, bus42.terminal);
  connect(ibr10.terminal, bus42.terminal);
  connect(ibr11.terminal, bus18.terminal);
  connect(ibr12.terminal, bus18.terminal);

  df[1] = (g1.machine.inertiaMws*g1.pmu.deviationHz + g2.machine.inertiaMws*g2.pmu.deviationHz
    + g3.machine.inertiaMws*g3.pmu.deviationHz + g4.machine.inertiaMws*g4.pmu.deviationHz
    + g5.machine.inertiaMws*g5.pmu.deviationHz + g6.machine.inertiaMws*g6.pmu.deviationHz
    + g7.machine.inertiaMws*g7.pmu.deviationHz + g8.machine.inertiaMws*g8.pmu.deviationHz
    + g9.machine.inertiaMws*g9.pmu.deviationHz) /(g1.machine.inertiaMws + g2.machine.inertiaMws
    + g3.machine.inertiaMws + g4.machine.inertiaMws + g5.machine.inertiaMws + g6.machine.inertiaMws
    + g7.machine.inertiaMws + g8.machine.inertiaMws + g9.machine.inertiaMws);
  df[2] = (g10.machine.inertiaMws*g10.pmu.deviationHz + g11.machine.inertiaMws*g11.pmu.deviationHz
    + g12.machine.inertiaMws*g12.pmu.deviationHz + g13.machine.inertiaMws*g13.pmu.deviationHz)
    /(g10.machine.inertiaMws + g11.machine.inertiaMws + g12.machine.inertiaMws
    + g13.machine.inertiaMws);
  df[3] = g14.pmu.deviationHz;
  df[4] = g15.pmu.deviationHz;
  df[5] = g16.pmu.deviationHz;
  imbalance[1] = addedLoadMw[1] + g1.lostMw + g2.lostMw + g3.lostMw + g4.lostMw + g5.lostMw + g6.lostMw
    + g7.lostMw + g8.lostMw + g9.lostMw;
  imbalance[2] = addedLoadMw[2] + g10.lostMw + g11.lostMw + g12.lostMw + g13.lostMw;
  imbalance[3] = addedLoadMw[3] + g14.lostMw;
  imbalance[4] = addedLoadMw[4] + g15.lostMw;
  imbalance[5] = addedLoadMw[5] + g16.lostMw;
  power = {ibr1.powerMw, ibr2.powerMw, ibr3.powerMw, ibr4.powerMw, ibr5.powerMw, ibr6.powerMw,
    ibr7.powerMw, ibr8.powerMw, ibr9.powerMw, ibr10.powerMw, ibr11.powerMw, ibr12.powerMw};
  ibrDf = {ibr1.deviationHz, ibr2.deviationHz, ibr3.deviationHz, ibr4.deviationHz,
    ibr5.deviationHz, ibr6.deviationHz, ibr7.deviationHz, ibr8.deviationHz,
    ibr9.deviationHz, ibr10.deviationHz, ibr11.deviationHz, ibr12.deviationHz};
  agcPu[1] = agcMw[1]/max(g1.runningMva + g2.runningMva + g3.runningMva + g4.runningMva + g5.runningMva
    + g6.runningMva + g7.runningMva + g8.runningMva + g9.runningMva, 1);
  agcPu[2] = agcMw[2]/max(g10.runningMva + g11.runningMva + g12.runningMva + g13.runningMva, 1);
  agcPu[3] = agcMw[3]/g14.ratingMva;
  agcPu[4] = agcMw[4]/g15.ratingMva;
  agcPu[5] = agcMw[5]/g16.ratingMva;
  annotation (
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end Ieee68;
