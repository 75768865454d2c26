within DDFC.Standard;
model GENSAE "Salient-pole machine with exponential saturation of the subtransient flux, on both axes"
  extends Parts.PartialWoundMachine;
protected
  final parameter Types.PerUnit saturationShareQ = (xq - xl)/(xd - xl);
  Types.PerUnit saturation = Parts.exponentialSaturation(sqrt(eRe^2 + eIm^2), s10, s12);
initial equation
  rotorAngle = atan2(
    eIm*(1 + saturationShareQ*saturation) + (xq - xd2)*iRe,
    eRe*(1 + saturationShareQ*saturation) - (xq - xd2)*iIm);
equation
  saturationCurrentPu = saturation*eq;
  der(ed) = ((xq - xd2)*iq - (1 + saturationShareQ*saturation)*ed)/Parts.lagTime(tq02);
end GENSAE;
