within DDFC.Sources;
model PowerPlant "Synchronous machine with exciter, stabiliser, governor and a PMU at its bus"
  outer DDFC.System system;
  parameter Types.ApparentPower ratingMva = 100 "Base of the governor";
  parameter Types.ActivePower dispatchMw = 0 "Not used by the slack";
  parameter Types.PerUnit voltageSetpointPu = 1 "Bus voltage at the start";
  parameter Types.Frequency deadbandHz(min=0) = system.deadbandHz "Of the governor, each way";
  parameter Boolean slack = false "Balance the power flow and set its angle reference"
    annotation (Evaluate=true);
  input Types.PerUnit trip = 0 "1 disconnects the unit";
  input Types.PerUnit setpointPu = 0 "Rise of the governor's set-point, on the rating, as AGC asks";
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  replaceable Machines.Transient machine constrainedby Machines.PartialMachine;
  replaceable Controls.DcExciter exciter constrainedby Controls.PartialExciter;
  Controls.Stabiliser stabiliser(speedDeviation=machine.speedDeviation);
  Controls.ReheatGovernor governor(deadbandPu=deadbandHz/system.nominalHz, speedDeviation=machine.speedDeviation,
    setpointPu=setpointPu);
  Sensors.Pmu pmu;
  Types.ActivePower lostMw = trip*power0Mw "Dispatch lost by tripping";
  Types.ApparentPower runningMva = (1 - trip)*ratingMva "Its share of an AGC order";
protected
  parameter Types.ActivePower power0Mw(fixed=false, start=dispatchMw);
initial equation
  machine.voltagePu = voltageSetpointPu;
  if slack then
    terminal.vIm = 0;
  else
    machine.powerMw = dispatchMw;
  end if;
  power0Mw = machine.powerMw;
equation
  connect(terminal, machine.terminal);
  connect(terminal, pmu.terminal);
  machine.trip = trip;
  machine.torquePu = governor.powerPu*ratingMva/machine.baseMva;
  machine.fieldVoltagePu = exciter.fieldVoltagePu;
  exciter.voltagePu = machine.statorVoltagePu;
  exciter.stabiliserPu = stabiliser.signalPu;
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Ellipse(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="G"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end PowerPlant;
