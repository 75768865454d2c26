within DDFC.Standard;
model NoStabiliser "No signal"
  extends Parts.PartialStabiliser;
equation
  signalPu = 0;
end NoStabiliser;
