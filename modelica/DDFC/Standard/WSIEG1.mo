within DDFC.Standard;
model WSIEG1 "IEEEG1 with a deadband, backlash and a valve curve, on one shaft"
  extends Parts.PartialSteamGovernor(ownDeadbandPu=db1);
  parameter Types.PerUnit db1 = 0 "Deadband of the speed, each way";
  parameter Types.PerUnit db2 = 0 "Backlash of the valve, each way";
  parameter Types.PerUnit gv1 = 0 "Valve position at the curve's first point";
  parameter Types.PerUnit pgv1 = 0 "Steam flow there";
  parameter Types.PerUnit gv2 = 0;
  parameter Types.PerUnit pgv2 = 0;
  parameter Types.PerUnit gv3 = 0;
  parameter Types.PerUnit pgv3 = 0;
  parameter Types.PerUnit gv4 = 0;
  parameter Types.PerUnit pgv4 = 0;
  parameter Types.PerUnit gv5 = 0;
  parameter Types.PerUnit pgv5 = 0;
  parameter Real iBlock = 0 "Which limit, if it is 0, is put at the start: 1 pMin, 2 pMax, 3 both";
protected
  final parameter Types.PerUnit positions[5] = {gv1, gv2, gv3, gv4, gv5};
  final parameter Types.PerUnit flows[5] = {pgv1, pgv2, pgv3, pgv4, pgv5};
  Types.PerUnit lastOpeningPu "Where the backlash left the valve";
initial equation
  valve0Pu = Parts.valveCurve(power0Pu/shares, flows, positions);
  lowestPu = if abs(pMin) > 0 or iBlock < 0.5 or abs(iBlock - 2) < 0.5 then pMin else valve0Pu;
  highestPu = if abs(pMax) > 0 or iBlock < 1.5 then pMax else valve0Pu;
  lastOpeningPu = valve0Pu;
equation
  referencePu = Parts.valveCurve((power0Pu + setpointPu)/shares, flows, positions);
  openingPu = Functions.clamp(lastOpeningPu, valvePu - db2, valvePu + db2);
  der(lastOpeningPu) = (openingPu - lastOpeningPu)/Parts.lagTime(0);
  steamPu = power0Pu/shares + Parts.valveCurve(openingPu, positions, flows) - Parts.valveCurve(valve0Pu, positions, flows);
end WSIEG1;
