within DDFC.Standard.Parts;
model SecondOrder "(1 + n1 s + n2 s^2)/(1 + d1 s + d2 s^2), at rest at 0; it may be of a lower order"
  parameter Real n1 = 0;
  parameter Real n2 = 0;
  parameter Real d1 = 0;
  parameter Real d2 = 0;
  Interfaces.PerUnitInput u;
  output Types.PerUnit y;
protected
  // A missing order is made up by the same fast factor above and below.
  final parameter Types.Time p = if d2 > 0 then 0 else lagTime(0);
  final parameter Types.Time q = if d2 > 0 or d1 > 0 then 0 else lagTime(0);
  final parameter Types.Time period = sqrt(d2 + (d1 + q)*p);
  Types.PerUnit lagged;
  Types.PerUnit slope "Rate of the lagged input, times the period";
  Types.PerUnit bend = u - lagged - (d1 + p + q)/period*slope;
initial equation
  lagged = 0;
  slope = 0;
equation
  der(lagged) = slope/period;
  der(slope) = bend/period;
  y = lagged + (n1 + p + q)/period*slope + (n2 + (n1 + q)*p)/period^2*bend;
end SecondOrder;
