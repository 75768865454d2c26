within DDFC.Standard;
model Unit "Synchronous machine with its exciter, governor and stabiliser"
  extends Parts.PartialSource;
  input Types.ActivePower setpointMw = 0 "Rise of the governor's steady power at nominal frequency, as AGC asks";
  replaceable GENROU machine constrainedby Parts.PartialMachine(baseMva=baseMva);
  replaceable NoExciter exciter constrainedby Parts.PartialExciter(
    powerPu=machine.powerPu, reactivePowerPu=machine.reactivePowerPu);
  replaceable NoGovernor governor constrainedby Parts.PartialGovernor(
    baseMva=baseMva, setpointPu=setpointMw/baseMva, electricalPu=machine.powerPu);
  replaceable NoStabiliser stabiliser constrainedby Parts.PartialStabiliser(vRe=terminal.vRe, vIm=terminal.vIm);
  Types.ActivePower powerMw = baseMva*machine.powerPu;
initial equation
  machine.eRe = v0Re + machine.ra*i0Re - machine.xStator*i0Im;
  machine.eIm = v0Im + machine.ra*i0Im + machine.xStator*i0Re;
equation
  connect(terminal, machine.terminal);
  machine.trip = trip;
  machine.mechanicalPu = governor.powerPu;
  machine.fieldVoltagePu = exciter.fieldVoltagePu;
  exciter.voltagePu = machine.voltagePu;
  exciter.fieldCurrentPu = machine.fieldCurrentPu;
  exciter.stabiliserPu = stabiliser.signalPu;
  governor.speedDeviation = machine.speedDeviation;
  governor.torquePu = machine.torquePu;
  stabiliser.speedDeviation = machine.speedDeviation;
  stabiliser.powerPu = machine.powerPu;
  stabiliser.mechanicalPu = governor.powerPu;
  stabiliser.voltagePu = machine.voltagePu;
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Ellipse(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="G"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Unit;
