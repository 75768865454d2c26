model Chain "Five areas in a row, each with a plant, a load and a battery, and ties that open"
  model Area
    parameter DDFC.Types.ActivePower demandMw;
    parameter Real inertiaScale;
    parameter Boolean slack = false;
    input DDFC.Types.ActivePower stepMw;
    input DDFC.Types.ActivePower setpointMw;
    DDFC.Interfaces.Terminal bus;
    DDFC.Grids.Parts.Plant247 plant(dispatchMw=150, slack=slack, inertiaScale=inertiaScale);
    DDFC.Network.Transformer stepUp(x=0.06);
    DDFC.Network.Load load(demandMw=demandMw, demandMvar=0.2*demandMw, stepMw=stepMw);
    DDFC.Sources.Inverter battery(ratingMva=40, minMw=-40, setpointMw=setpointMw);
  equation
    connect(plant.terminal, stepUp.from);
    connect(stepUp.to, bus);
    connect(load.terminal, bus);
    connect(battery.terminal, bus);
  end Area;

  parameter Real inertiaScale = 1;
  input Real load[5](each start=0), setpoint[5](each start=0), open[4](each start=0);
  input Real offsetHz(start=0) "Added to the meter of area 2";
  output Real df[5] = {a1.plant.pmu.deviationHz, a2.plant.pmu.deviationHz + offsetHz,
    a3.plant.pmu.deviationHz, a4.plant.pmu.deviationHz, a5.plant.pmu.deviationHz};
  inner DDFC.System system(nominalHz=50, frameSpeedDeviation=a1.plant.machine.speedDeviation);
  Area a1(demandMw=120, inertiaScale=inertiaScale, stepMw=load[1], setpointMw=setpoint[1], slack=true);
  Area a2(demandMw=130, inertiaScale=inertiaScale, stepMw=load[2], setpointMw=setpoint[2]);
  Area a3(demandMw=185, inertiaScale=inertiaScale, stepMw=load[3], setpointMw=setpoint[3]);
  Area a4(demandMw=160, inertiaScale=inertiaScale, stepMw=load[4], setpointMw=setpoint[4]);
  Area a5(demandMw=155, inertiaScale=inertiaScale, stepMw=load[5], setpointMw=setpoint[5]);
  DDFC.Network.Line tie[4](each r=0.01, each x=0.15, each b=0.1, open=open)
    "They carry 30, 50, 15 and 5 MW";
equation
  connect(a1.bus, tie[1].from);
  connect(tie[1].to, a2.bus);
  connect(a2.bus, tie[2].from);
  connect(tie[2].to, a3.bus);
  connect(a3.bus, tie[3].from);
  connect(tie[3].to, a4.bus);
  connect(a4.bus, tie[4].from);
  connect(tie[4].to, a5.bus);
end Chain;
