within DDFC.ForOpenIPSL;
connector Pin "Phasors under the names that OpenIPSL's pin gives them, per unit on the system base"
  Types.PerUnit vr;
  Types.PerUnit vi;
  flow Types.PerUnit ir "Positive into the component";
  flow Types.PerUnit ii;
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}, fillColor={0,0,255}, fillPattern=FillPattern.Solid)}));
end Pin;
