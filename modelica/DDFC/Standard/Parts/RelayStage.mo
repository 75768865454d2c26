within DDFC.Standard.Parts;
model RelayStage "Opens for good once the frequency has stayed below a threshold for a time"
  parameter Types.Frequency thresholdHz = 0;
  parameter Types.Time pickupTime = 0;
  parameter Types.Time breakerTime = 0;
  input Types.Frequency frequencyHz;
  Types.PerUnit opened = if time >= opensAt then 1 else 0;
protected
  constant Types.Time never = 1e9;
  discrete Types.Time dueAt(start=never, fixed=true) "When the timer runs out";
  discrete Types.Time opensAt(start=never, fixed=true);
equation
  when frequencyHz < thresholdHz then
    dueAt = time + pickupTime;
  elsewhen frequencyHz >= thresholdHz then
    dueAt = never;
  end when;
  when time >= dueAt then
    opensAt = min(pre(opensAt), time + breakerTime);
  end when;
end RelayStage;
