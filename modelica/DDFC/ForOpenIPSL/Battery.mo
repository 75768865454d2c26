within DDFC.ForOpenIPSL;
model Battery "Grid-following battery that idles at the start; its stored energy is not modelled"
  extends PartialDevice;
  parameter Types.ApparentPower ratingMva = 50 "It charges and discharges up to this many MW";
  parameter Types.PerUnit droopGain = 20 "Inverse of the droop; 0 switches it off";
  input Types.ActivePower setpointMw = 0 "Power asked of it, besides the droop's";
  Types.ActivePower powerMw = inverter.powerMw "Delivered to the grid";
  Types.Frequency deviationHz = inverter.deviationHz "At its own bus";
  Sources.Inverter inverter(
    ratingMva=ratingMva, minMw=-ratingMva, droopGain=droopGain, setpointMw=setpointMw)
    annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
equation
  connect(adapter.terminal, inverter.terminal) annotation (Line(points={{0,40},{0,20}}));
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Line(points={{-40,10},{40,10}}),
    Line(points={{-20,-10},{20,-10}}, thickness=1)}));
end Battery;
