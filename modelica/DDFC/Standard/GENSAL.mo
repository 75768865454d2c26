within DDFC.Standard;
model GENSAL "Salient-pole machine with quadratic saturation on the d axis"
  extends Parts.PartialWoundMachine;
initial equation
  rotorAngle = atan2(eIm + (xq - xd2)*iRe, eRe - (xq - xd2)*iIm);
equation
  saturationCurrentPu = steepness*max(eq1 - knee, 0)^2;
  der(ed) = ((xq - xd2)*iq - ed)/Parts.lagTime(tq02);
end GENSAL;
