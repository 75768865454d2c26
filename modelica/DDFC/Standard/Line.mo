within DDFC.Standard;
model Line "Pi section with no breaker, and so with few variables: a case has thousands"
  extends Interfaces.TwoTerminals;
  parameter Types.PerUnit r = 0 "Series resistance on the system base";
  parameter Types.PerUnit x = 0.1 "Series reactance on the system base";
  parameter Types.PerUnit b = 0 "Total charging susceptance";
equation
  from.iRe = r/(r^2 + x^2)*(from.vRe - to.vRe) + x/(r^2 + x^2)*(from.vIm - to.vIm) - b/2*from.vIm;
  from.iIm = r/(r^2 + x^2)*(from.vIm - to.vIm) - x/(r^2 + x^2)*(from.vRe - to.vRe) + b/2*from.vRe;
  to.iRe = -(r/(r^2 + x^2)*(from.vRe - to.vRe) + x/(r^2 + x^2)*(from.vIm - to.vIm)) - b/2*to.vIm;
  to.iIm = -(r/(r^2 + x^2)*(from.vIm - to.vIm) - x/(r^2 + x^2)*(from.vRe - to.vRe)) + b/2*to.vRe;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-15},{60,15}})}));
end Line;
