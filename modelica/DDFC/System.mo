within DDFC;
model System "Bases and reference frame shared by all components"
  parameter Types.ApparentPower baseMva = 100 "Base of terminal currents and branch impedances";
  parameter Types.Frequency nominalHz = 60 "Nominal frequency";
  parameter Types.Frequency deadbandHz(min=0) = 0 "Default deadband of governors and IBR droop, each way";
  final parameter Real nominalSpeed(unit="rad/s") = 8*atan(1)*nominalHz;
  Types.PerUnit frameSpeedDeviation = 0
    "Speed of the phasor frame. Any value gives the same results; a machine's speed keeps the phasors still, which solves faster";
  annotation (
    defaultComponentName="system",
    defaultComponentPrefixes="inner",
    Icon(graphics={
      Rectangle(extent={{-100,-60},{100,60}}),
      Text(extent={{-90,-30},{90,30}}, textString="%nominalHz Hz")}));
end System;
