within DDFC.Validation;
model Rigs "A wind farm, an SVC, an IBR and a load, each alone on an infinite bus"
  parameter Types.ActivePower windDispatch = 85;
  input Types.PerUnit voltageChange(start=0) "Of every source, from 1 pu";
  input Types.Frequency frequencyChange(start=0) "Of every source";
  input Types.Velocity windChange(start=0);
  input Types.ActivePower setpoint(start=0);
  input Types.ActivePower loadStep(start=0);
  output Types.Frequency df;

  inner System system;
  Sources.IdealSource windGrid(x=0.1, internalVoltagePu=1 + voltageChange, deviationHz=frequencyChange);
  Sources.IdealSource svcGrid(x=0.1, internalVoltagePu=1 + voltageChange, deviationHz=frequencyChange);
  Sources.IdealSource ibrGrid(x=0.01, internalVoltagePu=1 + voltageChange, deviationHz=frequencyChange);
  Sources.IdealSource loadGrid(x=0.01, internalVoltagePu=1 + voltageChange, deviationHz=frequencyChange);
  Sources.WindTurbine wt(dispatchMw=windDispatch, windChange=windChange);
  Network.Svc svc;
  Sources.Inverter ibr(dispatchMw=20, setpointMw=setpoint);
  Network.Load load(demandMw=100, demandMvar=30, currentShare=0.5, powerShare=0.2, stepMw=loadStep);
  Sensors.Pmu pmu;
equation
  connect(wt.terminal, windGrid.terminal);
  connect(svc.terminal, svcGrid.terminal);
  connect(ibr.terminal, ibrGrid.terminal);
  connect(load.terminal, loadGrid.terminal);
  connect(pmu.terminal, loadGrid.terminal);
  df = pmu.deviationHz;
  annotation (
    experiment(StopTime=60, Tolerance=1e-8),
    __OpenModelica_commandLineOptions="--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
end Rigs;
