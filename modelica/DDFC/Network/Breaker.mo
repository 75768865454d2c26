within DDFC.Network;
model Breaker "Switch; each side must keep a path to a source or to ground when it is open"
  extends Interfaces.TwoTerminals;
  parameter Types.PerUnit x = 1e-4 "Reactance when closed";
  input Types.PerUnit open = 0 "0 is closed, 1 is open";
equation
  from.iRe = (1 - open)*(from.vIm - to.vIm)/x;
  from.iIm = -(1 - open)*(from.vRe - to.vRe)/x;
  to.iRe = -from.iRe;
  to.iIm = -from.iIm;
  annotation (Icon(graphics={
    Line(points={{-60,0},{50,40}})}));
end Breaker;
