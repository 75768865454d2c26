within DDFC.Standard;
model Renewable "Converter with its electrical and plant controls"
  extends Parts.PartialSource;
  input Types.PerUnit regulatedPu = converter.voltagePu "The voltage that the plant controls";
  replaceable REGCA1 converter constrainedby REGCA1(baseMva=baseMva);
  replaceable NoElectricalControl electrical constrainedby Parts.PartialElectricalControl;
  replaceable NoPlantControl plant constrainedby Parts.PartialPlantControl;
  Types.ActivePower powerMw = baseMva*converter.powerPu;
initial equation
  converter.iRe = i0Re;
  converter.iIm = i0Im;
equation
  connect(terminal, converter.terminal);
  converter.trip = trip;
  converter.activeOrderPu = electrical.activeOrderPu;
  converter.reactiveOrderPu = electrical.reactiveOrderPu;
  electrical.voltagePu = converter.voltagePu;
  electrical.powerPu = converter.powerPu;
  electrical.reactivePowerPu = converter.reactivePowerPu;
  electrical.activeCurrentPu = converter.activeCurrentPu;
  electrical.reactiveCurrentPu = converter.reactiveCurrentPu;
  electrical.powerChangePu = plant.powerChangePu;
  electrical.reactiveChangePu = plant.reactiveChangePu;
  plant.voltagePu = regulatedPu;
  plant.powerPu = converter.powerPu;
  plant.reactivePowerPu = converter.reactivePowerPu;
  plant.speedDeviation = converter.speedDeviation;
  plant.reactiveStartPu = electrical.reactiveStartPu;
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="IBR"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end Renewable;
