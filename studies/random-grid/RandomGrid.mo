model RandomGrid "Three areas of two machines each. A sweep draws the parameters"
  model Unit "Machine whose turbine is part steam and part hydro"
    parameter Real ratingMva, dispatchMw, h, d, exciterGain, stabiliserGain, hydroShare, waterTime;
    parameter Real inertiaScale;
    parameter Boolean slack = false;
    DDFC.Machines.Subtransient machine(baseMva=ratingMva, h=h*inertiaScale, d=d);
    DDFC.Controls.StaticExciter exciter(ka=exciterGain);
    DDFC.Controls.Stabiliser stabiliser(gain=stabiliserGain, speedDeviation=machine.speedDeviation);
    DDFC.Controls.ReheatGovernor steam(speedDeviation=machine.speedDeviation);
    DDFC.Standard.HYGOV hydro(tw=waterTime, tr=5*waterTime, rTemporary=2.5*waterTime/(2*h));
  initial equation
    machine.voltagePu = 1.03;
    if slack then
      machine.terminal.vIm = 0;
    else
      machine.powerMw = dispatchMw;
    end if;
  equation
    machine.trip = 0;
    machine.torquePu = (1 - hydroShare)*steam.powerPu + hydroShare*hydro.powerPu;
    machine.fieldVoltagePu = exciter.fieldVoltagePu;
    exciter.voltagePu = machine.statorVoltagePu;
    exciter.stabiliserPu = stabiliser.signalPu;
    hydro.speedDeviation = machine.speedDeviation;
    hydro.torquePu = steam.powerPu;
  end Unit;

  model Area
    parameter Real ratingMva = 900 "Of each machine";
    parameter Real h = 5;
    parameter Real inertiaScale;
    parameter Real d = 0;
    parameter Real exciterGain = 50;
    parameter Real stabiliserGain = 5;
    parameter Real hydroShare = 0;
    parameter Real waterTime = 1;
    parameter Real lineX = 0.2 "To the far machine, on its rating";
    parameter Real exportMw = 0;
    parameter Real droopGain = 20 "Of the battery";
    parameter Real powerShare = 0 "Of the load";
    parameter Real speedShare = 0 "1 measures the machines' speed, and 0 the bus frequency";
    parameter Boolean slack = false;
    final parameter Real perRating = 100/ratingMva;
    input Real setpointMw = 0;
    input Real stepMw = 0;
    Real deviationHz = (1 - speedShare)*pmu.deviationHz
      + speedShare*30*(far.machine.speedDeviation + near.machine.speedDeviation);
    Unit far(ratingMva=ratingMva, dispatchMw=0.7*ratingMva, h=h, d=d, exciterGain=exciterGain,
      stabiliserGain=stabiliserGain, hydroShare=hydroShare, waterTime=waterTime,
      inertiaScale=inertiaScale);
    Unit near(ratingMva=ratingMva, dispatchMw=0.7*ratingMva, h=h, d=d, exciterGain=exciterGain,
      stabiliserGain=stabiliserGain, hydroShare=hydroShare, waterTime=waterTime, slack=slack,
      inertiaScale=inertiaScale);
    DDFC.Network.Line long(r=0.1*lineX*perRating, x=(0.15 + lineX)*perRating);
    DDFC.Network.Line short(r=0.005*perRating, x=0.2*perRating);
    DDFC.Network.Load load(demandMw=1.4*ratingMva - exportMw, demandMvar=-0.1*ratingMva,
      powerShare=powerShare, currentShare=1 - powerShare, stepMw=stepMw);
    DDFC.Sources.Inverter battery(ratingMva=150, minMw=-150, droopGain=droopGain, setpointMw=setpointMw);
    DDFC.Sensors.Pmu pmu;
    DDFC.Interfaces.Terminal bus;
  equation
    connect(far.machine.terminal, long.from);
    connect(near.machine.terminal, short.from);
    connect(long.to, bus);
    connect(short.to, bus);
    connect(load.terminal, bus);
    connect(battery.terminal, bus);
    connect(pmu.terminal, bus);
  end Area;

  parameter Real x12 = 0.1, x23 = 0.1, x31 = 0.1, inertiaScale = 1;
  input Real setpoint1(start=0), setpoint2(start=0), setpoint3(start=0);
  input Real load1(start=0), load2(start=0), load3(start=0);
  output Real df1 = a1.deviationHz, df2 = a2.deviationHz, df3 = a3.deviationHz;
  output Real flow12 = tie12.powerMw, flow23 = tie23.powerMw, flow31 = tie31.powerMw;
  inner DDFC.System system(nominalHz=60);
  Area a1(setpointMw=setpoint1, inertiaScale=inertiaScale, stepMw=load1);
  Area a2(setpointMw=setpoint2, inertiaScale=inertiaScale, stepMw=load2, slack=true);
  Area a3(setpointMw=setpoint3, inertiaScale=inertiaScale, stepMw=load3);
  DDFC.Network.Line tie12(r=0.1*x12, x=x12), tie23(r=0.1*x23, x=x23), tie31(r=0.1*x31, x=x31);
equation
  connect(a1.bus, tie12.from);
  connect(tie12.to, a2.bus);
  connect(a2.bus, tie23.from);
  connect(tie23.to, a3.bus);
  connect(a3.bus, tie31.from);
  connect(tie31.to, a1.bus);
end RandomGrid;
