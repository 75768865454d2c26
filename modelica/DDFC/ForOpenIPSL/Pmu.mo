within DDFC.ForOpenIPSL;
model Pmu "Frequency measured from the phase of the bus voltage"
  extends PartialDevice;
  Types.Frequency deviationHz = meter.deviationHz "From the nominal frequency";
  Types.PerUnit voltagePu = meter.voltagePu;
  Sensors.Pmu meter annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
equation
  connect(adapter.terminal, meter.terminal) annotation (Line(points={{0,40},{0,20}}));
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="PMU")}));
end Pmu;
