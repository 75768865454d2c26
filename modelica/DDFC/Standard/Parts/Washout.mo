within DDFC.Standard.Parts;
model Washout "s period/(1 + s period), at rest at 0; with a period of 0 it passes its input"
  parameter Types.Time period = 10;
  Interfaces.PerUnitInput u;
  output Types.PerUnit y;
protected
  Types.PerUnit lagged;
initial equation
  lagged = 0;
equation
  der(lagged) = (u - lagged)/lagTime(period);
  y = u - (if period > 0 then lagged else 0);
end Washout;
