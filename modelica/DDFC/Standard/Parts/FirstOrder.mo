within DDFC.Standard.Parts;
model FirstOrder "(1 + s lead)/(1 + s lag), at rest at 0; with no time constants it passes its input"
  parameter Types.Time lead = 0;
  parameter Types.Time lag = 0;
  Interfaces.PerUnitInput u;
  output Types.PerUnit y;
protected
  Types.PerUnit lagged;
initial equation
  lagged = 0;
equation
  der(lagged) = (u - lagged)/lagTime(lag);
  y = leadLag(u, lagged, lead, lag);
end FirstOrder;
