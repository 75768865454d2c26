within DDFC.Network;
model Transformer "Ideal tap at the from end, then a series impedance"
  extends Interfaces.TwoTerminals;
  parameter Types.PerUnit r = 0 "Series resistance on the system base";
  parameter Types.PerUnit x = 0.1 "Series reactance on the system base";
  parameter Types.PerUnit tap = 1 "Divides the from-end voltage";
protected
  Types.PerUnit dropRe = from.vRe/tap - to.vRe;
  Types.PerUnit dropIm = from.vIm/tap - to.vIm;
equation
  to.iRe = -(r*dropRe + x*dropIm)/(r^2 + x^2);
  to.iIm = -(r*dropIm - x*dropRe)/(r^2 + x^2);
  from.iRe = -to.iRe/tap;
  from.iIm = -to.iIm/tap;
  annotation (Icon(graphics={
    Ellipse(extent={{-60,-40},{20,40}}),
    Ellipse(extent={{-20,-40},{60,40}})}));
end Transformer;
