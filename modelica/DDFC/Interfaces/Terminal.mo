within DDFC.Interfaces;
connector Terminal "Positive-sequence phasors, per unit on the system base"
  Types.PerUnit vRe(start=1);
  Types.PerUnit vIm(start=0);
  flow Types.PerUnit iRe "Positive into the component";
  flow Types.PerUnit iIm;
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}, fillPattern=FillPattern.Solid)}));
end Terminal;
