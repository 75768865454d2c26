within DDFC.Standard.Parts;
model LimitRegulator "Two PI regulators that are silent until a signal passes its upper or its lower limit"
  parameter Real kp = 0;
  parameter Types.Rate ki = 0;
  Interfaces.PerUnitInput room "The upper limit less the signal";
  Interfaces.PerUnitInput shortfall "The lower limit less the signal";
  output Types.PerUnit y = min(kp*room + downward, 0) + max(kp*shortfall + upward, 0);
protected
  Types.PerUnit downward;
  Types.PerUnit upward;
initial equation
  downward = 0;
  upward = 0;
equation
  der(downward) = min(ki*room, -downward/lagTime(0));
  der(upward) = max(ki*shortfall, -upward/lagTime(0));
end LimitRegulator;
