within DDFC.Grids.Parts;
model Ieee68Plant "Unit of the 68-bus benchmark, with its commonest stabiliser and a generic governor"
  extends Sources.PowerPlant(
    redeclare Machines.Subtransient machine(td02=0.05, tq02=0.035),
    redeclare replaceable Controls.PidExciter exciter,
    stabiliser(gain=20, washoutTime=15, stages=3, leadTime=0.15, lagTime=0.04, maxPu=0.2, minPu=-0.05),
    governor(servoTime=0.1, chestTime=0.5, reheatTime=5, highPressureShare=0.25));
end Ieee68Plant;
