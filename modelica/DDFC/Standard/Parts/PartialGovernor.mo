within DDFC.Standard.Parts;
partial model PartialGovernor "Governor and turbine that start at the power which the machine needs"
  outer DDFC.System system;
  parameter Types.ApparentPower baseMva = 100 "Of the machine";
  parameter Real baseload = 0 "1 shuts the upper limit down to the start; 2 the lower one too";
  parameter Types.PerUnit ownDeadbandPu = 0 "Of the speed, each way; the system's applies if it is wider";
  Interfaces.PerUnitInput speedDeviation;
  input Types.PerUnit setpointPu = 0 "Rise of the steady power at nominal speed";
  Interfaces.PerUnitInput torquePu "In the air gap";
  input Types.PerUnit electricalPu = torquePu "Power at the terminal";
  output Types.PerUnit powerPu;
protected
  final parameter Real mayRaise = if baseload > 0.5 then 0 else 1;
  final parameter Real mayLower = if baseload > 1.5 then 0 else 1;
  parameter Types.PerUnit power0Pu(fixed=false, start=0.5);
  Types.PerUnit sensedPu = Functions.beyondBand(speedDeviation, max(ownDeadbandPu, system.deadbandHz/system.nominalHz));
initial equation
  power0Pu = torquePu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="GOV")}));
end PartialGovernor;
