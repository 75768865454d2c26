within DDFC.Controls;
model ReheatGovernor "Droop governor and steam turbine with one reheater (IEEEG1), on the unit's rating"
  parameter Types.PerUnit gain = 20 "Inverse of the droop; 0 holds the power";
  parameter Types.PerUnit deadbandPu(min=0) = 0 "Speed deviation that is ignored, each way";
  parameter Types.Time servoTime = 0.2;
  parameter Types.Time chestTime = 0.3;
  parameter Types.Time reheatTime = 8;
  parameter Types.PerUnit highPressureShare = 0.3 "Share of power made ahead of the reheater";
  parameter Types.Rate maxOpeningRate = 0.2;
  parameter Types.Rate maxClosingRate = 1;
  parameter Types.PerUnit maxValvePu = 1;
  parameter Types.PerUnit minValvePu = 0;
  input Types.PerUnit speedDeviation;
  input Types.PerUnit setpointPu = 0 "Added to the reference, as AGC asks";
  output Types.PerUnit powerPu;
  Types.PerUnit valvePu;
protected
  parameter Types.PerUnit referencePu(fixed=false, start=0.5);
  Types.PerUnit orderPu = referencePu + setpointPu - gain*Functions.beyondBand(speedDeviation, deadbandPu);
  Types.PerUnit chestPu;
  Types.PerUnit reheaterPu;
initial equation
  valvePu = referencePu;
  chestPu = referencePu;
  reheaterPu = referencePu;
  assert(valvePu <= maxValvePu + 1e-6 and valvePu >= minValvePu - 1e-6,
    "The power flow needs a power beyond the turbine's limits; share the load among other units");
equation
  der(valvePu) = Functions.limitedRate(
    Functions.clamp((orderPu - valvePu)/servoTime, -maxClosingRate, maxOpeningRate),
    valvePu, minValvePu, maxValvePu);
  chestTime*der(chestPu) = valvePu - chestPu;
  reheatTime*der(reheaterPu) = chestPu - reheaterPu;
  powerPu = highPressureShare*chestPu + (1 - highPressureShare)*reheaterPu;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="GOV"),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end ReheatGovernor;
