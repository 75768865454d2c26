within DDFC.Standard.Parts;
partial model PartialGovernor "Governor and turbine that start at the power which the machine needs"
  outer DDFC.System system;
  Interfaces.PerUnitInput speedDeviation;
  Interfaces.PerUnitInput torquePu "In the air gap; read at the start only";
  output Types.PerUnit powerPu;
protected
  parameter Types.PerUnit power0Pu(fixed=false, start=0.5);
  Types.PerUnit sensedPu = Functions.beyondBand(speedDeviation, system.deadbandHz/system.nominalHz);
initial equation
  power0Pu = torquePu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="GOV")}));
end PartialGovernor;
