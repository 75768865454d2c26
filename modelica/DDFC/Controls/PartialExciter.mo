within DDFC.Controls;
partial model PartialExciter "Exciter whose reference follows from the field voltage needed at the start"
  Interfaces.PerUnitInput voltagePu "Stator voltage";
  Interfaces.PerUnitInput stabiliserPu "Added to the reference";
  output Types.PerUnit fieldVoltagePu(start=1.5);
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="AVR"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end PartialExciter;
