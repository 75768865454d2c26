within DDFC.Standard;
model GridForming "Grid-forming converter with its plant control"
  extends Parts.PartialSource;
  input Types.ActivePower setpointMw = 0 "Rise of the steady power at nominal frequency";
  input Types.PerUnit regulatedPu = converter.voltagePu "The voltage that the plant controls";
  replaceable REGFM_A1 converter constrainedby REGFM_A1(baseMva=baseMva);
  replaceable NoPlantControl plant constrainedby Parts.PartialPlantControl;
  Types.ActivePower powerMw = baseMva*converter.powerPu;
protected
  final parameter Types.PerUnit e0Re = v0Re + converter.ra*i0Re - converter.xl*i0Im;
  final parameter Types.PerUnit e0Im = v0Im + converter.ra*i0Im + converter.xl*i0Re;
  Parts.BusFrequency meter(final filterTime=0, vRe=terminal.vRe, vIm=terminal.vIm);
initial equation
  converter.angle = atan2(e0Im, e0Re);
  converter.internalPu = sqrt(e0Re^2 + e0Im^2);
equation
  connect(terminal, converter.terminal);
  converter.trip = trip;
  converter.powerChangePu = plant.powerChangePu + setpointMw/baseMva;
  converter.reactiveChangePu = plant.reactiveChangePu;
  plant.voltagePu = regulatedPu;
  plant.powerPu = converter.powerPu - setpointMw/baseMva;
  plant.reactivePowerPu = converter.reactivePowerPu;
  plant.speedDeviation = meter.speedDeviation;
  plant.reactiveStartPu = converter.reactiveStartPu;
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="GFM"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end GridForming;
