model TwoAreas "A 50 Hz grid of two areas, each with a power plant, a load and a battery"
  model Area
    parameter DDFC.Types.ActivePower demandMw = 150;
    parameter Boolean slack = false "Whether this area's plant balances the power flow";
    input DDFC.Types.ActivePower stepMw "Added load";
    input DDFC.Types.ActivePower setpointMw "Power asked of the battery";
    DDFC.Interfaces.Terminal bus;
    DDFC.Grids.Parts.Plant247 plant(dispatchMw=150, slack=slack);
    DDFC.Network.Transformer stepUp(x=0.06);
    DDFC.Network.Load load(demandMw=demandMw, demandMvar=0.2*demandMw, stepMw=stepMw);
    DDFC.Sources.Inverter battery(ratingMva=40, minMw=-40, setpointMw=setpointMw);
  equation
    connect(plant.terminal, stepUp.from);
    connect(stepUp.to, bus);
    connect(load.terminal, bus);
    connect(battery.terminal, bus);
  end Area;

  input DDFC.Types.ActivePower eastLoad(start=0);
  input DDFC.Types.ActivePower westSetpoint(start=0);
  input DDFC.Types.ActivePower eastSetpoint(start=0);
  output DDFC.Types.Frequency westFrequency = west.plant.pmu.deviationHz;
  output DDFC.Types.Frequency eastFrequency = east.plant.pmu.deviationHz;
  output DDFC.Types.ActivePower westToEast = tie.powerMw;

  inner DDFC.System system(nominalHz=50, frameSpeedDeviation=west.plant.machine.speedDeviation);
  Area west(slack=true, demandMw=130, stepMw=0, setpointMw=westSetpoint);
  Area east(demandMw=170, stepMw=eastLoad, setpointMw=eastSetpoint);
  DDFC.Network.Line tie(r=0.01, x=0.15, b=0.1);
equation
  connect(west.bus, tie.from);
  connect(tie.to, east.bus);
end TwoAreas;
