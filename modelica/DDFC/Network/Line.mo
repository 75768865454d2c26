within DDFC.Network;
model Line "Pi section"
  extends Interfaces.TwoTerminals;
  parameter Types.PerUnit r = 0 "Series resistance on the system base";
  parameter Types.PerUnit x = 0.1 "Series reactance on the system base";
  parameter Types.PerUnit b = 0 "Total charging susceptance";
  input Types.PerUnit open = 0 "1 opens both ends";
protected
  final parameter Types.PerUnit yRe = r/(r^2 + x^2);
  final parameter Types.PerUnit yIm = -x/(r^2 + x^2);
  Types.PerUnit seriesRe = yRe*(from.vRe - to.vRe) - yIm*(from.vIm - to.vIm);
  Types.PerUnit seriesIm = yRe*(from.vIm - to.vIm) + yIm*(from.vRe - to.vRe);
equation
  from.iRe = (1 - open)*(seriesRe - b/2*from.vIm);
  from.iIm = (1 - open)*(seriesIm + b/2*from.vRe);
  to.iRe = (1 - open)*(-seriesRe - b/2*to.vIm);
  to.iIm = (1 - open)*(-seriesIm + b/2*to.vRe);
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-15},{60,15}})}));
end Line;
