within DDFC.Standard.Parts;
partial model PartialExciter "Exciter that starts at the field voltage which the machine needs"
  Interfaces.PerUnitInput voltagePu "Stator voltage";
  input Types.PerUnit powerPu = 0 "At the terminal; only a compound source reads it";
  input Types.PerUnit reactivePowerPu = 0;
  Interfaces.PerUnitInput fieldCurrentPu;
  Interfaces.PerUnitInput stabiliserPu "Added to the reference";
  output Types.PerUnit fieldVoltagePu;
protected
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  parameter Types.PerUnit field0Pu(fixed=false, start=1.5);
initial equation
  voltage0Pu = voltagePu;
  field0Pu = fieldCurrentPu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="AVR")}));
end PartialExciter;
