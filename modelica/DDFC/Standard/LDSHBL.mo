within DDFC.Standard;
model LDSHBL "Under-frequency relay with three stages; bind a load's shedShare to its share"
  outer DDFC.System system;
  parameter Types.ActivePower loadMw = 0 "What the load that it guards draws at the start";
  parameter Types.Frequency f1 = 0 "First threshold; 0 leaves the stage out";
  parameter Types.Time t1 = 0 "Time that the frequency must stay below it";
  parameter Types.PerUnit frac1 = 0 "Share of the original load that the stage sheds";
  parameter Types.Frequency f2 = 0;
  parameter Types.Time t2 = 0;
  parameter Types.PerUnit frac2 = 0;
  parameter Types.Frequency f3 = 0;
  parameter Types.Time t3 = 0;
  parameter Types.PerUnit frac3 = 0;
  parameter Types.Time tb = 0 "Breaker";
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Parts.BusFrequency meter(vRe=terminal.vRe, vIm=terminal.vIm);
  Types.Frequency frequencyHz = system.nominalHz*(1 + meter.speedDeviation);
  Types.PerUnit share = min(frac1*first.opened + frac2*second.opened + frac3*third.opened, 1);
  Types.ActivePower shedMw = share*loadMw;
protected
  Parts.RelayStage first(final thresholdHz=f1, final pickupTime=t1, final breakerTime=tb, frequencyHz=frequencyHz);
  Parts.RelayStage second(final thresholdHz=f2, final pickupTime=t2, final breakerTime=tb, frequencyHz=frequencyHz);
  Parts.RelayStage third(final thresholdHz=f3, final pickupTime=t3, final breakerTime=tb, frequencyHz=frequencyHz);
equation
  terminal.iRe = 0;
  terminal.iIm = 0;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="81U")}));
end LDSHBL;
