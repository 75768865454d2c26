within DDFC.Standard;
model REECA1 "Electrical control of a wind or solar plant; a turbine's rotor speed is held"
  extends Parts.PartialCurrentControl;
  parameter Types.PerUnit iqFrz = 0 "Reactive current added after a dip";
  parameter Types.Time tHld = 0 "For how long; below 0, the current of the dip goes on instead";
  parameter Types.Time tHld2 = 0 "For how long after a dip the active current keeps the limit that it had";
  parameter Types.PerUnit vRef1 = 0 "Bias of the voltage reference";
  parameter Types.PerUnit vq1 = 0 "Voltage at the first point of the reactive current's limit";
  parameter Types.PerUnit iq1 = 0;
  parameter Types.PerUnit vq2 = 0;
  parameter Types.PerUnit iq2 = 0;
  parameter Types.PerUnit vq3 = 0;
  parameter Types.PerUnit iq3 = 0;
  parameter Types.PerUnit vq4 = 0;
  parameter Types.PerUnit iq4 = 0;
  parameter Types.PerUnit vp1 = 0 "The same for the active current";
  parameter Types.PerUnit ip1 = 0;
  parameter Types.PerUnit vp2 = 0;
  parameter Types.PerUnit ip2 = 0;
  parameter Types.PerUnit vp3 = 0;
  parameter Types.PerUnit ip3 = 0;
  parameter Types.PerUnit vp4 = 0;
  parameter Types.PerUnit ip4 = 0;
protected
  final parameter Types.Time longest = max(abs(tHld), tHld2) + 0.02;
  parameter Types.PerUnit activeShortfallPu(fixed=false) "By which the start lies above its curve";
  parameter Types.PerUnit reactiveShortfallPu(fixed=false);
  Types.Time sinceDip "Stops at `longest`";
  Types.PerUnit holding = 1 - Parts.ramp(sinceDip, abs(tHld) - 0.005, abs(tHld));
  Types.PerUnit activeCurvePu = Parts.currentCurve(filteredPu, {vp1, vp2, vp3, vp4}, {ip1, ip2, ip3, ip4});
  Types.PerUnit reactiveCurvePu = Parts.currentCurve(filteredPu, {vq1, vq2, vq3, vq4}, {iq1, iq2, iq3, iq4});
  Types.PerUnit dipLimitPu "The active current's limit in the last dip";
initial equation
  activeShortfallPu = max(active0Pu - activeCurvePu, 0);
  reactiveShortfallPu = max(abs(reactive0Pu) - reactiveCurvePu, 0);
  sinceDip = longest;
  dipLimitPu = currentLimitPu;
equation
  der(sinceDip) = running*min((longest - sinceDip)/Parts.lagTime(0), 1) - (1 - running)*sinceDip/Parts.lagTime(0);
  der(dipLimitPu) = (1 - running)*(min(activeCurvePu + activeShortfallPu,
    sqrt(max(currentLimitPu^2 - (1 - pqFlag)*reactiveOrderPu^2, 1e-8))) - dipLimitPu)/Parts.lagTime(0);
  supportPu = (1 - running)*sagCurrentPu + running*holding*(if tHld > 0 then iqFrz else sagCurrentPu);
  activeCapPu = min(activeCurvePu + activeShortfallPu,
    dipLimitPu + currentLimitPu*max(1 - running, Parts.ramp(sinceDip, tHld2 - 0.005, tHld2)));
  reactiveCapPu = reactiveCurvePu + reactiveShortfallPu;
  reactiveStartPu = reference0Pu - qFlag*(1 - vFlag)*vRef1;
end REECA1;
