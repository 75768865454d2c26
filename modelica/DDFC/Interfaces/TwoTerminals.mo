within DDFC.Interfaces;
partial model TwoTerminals "Branch between two buses"
  outer DDFC.System system;
  Terminal from annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Terminal to annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  Types.ActivePower powerMw = system.baseMva*(from.vRe*from.iRe + from.vIm*from.iIm)
    "Entering at the from end";
  annotation (Icon(graphics={
    Line(points={{-100,0},{-60,0}}),
    Line(points={{60,0},{100,0}}),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end TwoTerminals;
