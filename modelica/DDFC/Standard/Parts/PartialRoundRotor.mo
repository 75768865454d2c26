within DDFC.Standard.Parts;
partial model PartialRoundRotor "Two windings on each axis, and saturation of the subtransient flux"
  extends PartialWoundMachine;
  parameter Types.Time tq01 = 0.75 "T'qo";
  parameter Types.PerUnit xq1 = 0.55 "X'q";
  Types.PerUnit ed1 "Transient voltage, d axis";
  Types.PerUnit damperFluxQ;
protected
  final parameter Types.PerUnit damperShareQ = (xq1 - xd2)/(xq1 - xl);
  final parameter Types.PerUnit saturationShareQ = (xq - xl)/(xd - xl);
  Types.PerUnit damperDriveQ = ed1 - damperFluxQ + (xq1 - xl)*iq;
  Types.PerUnit fluxPu(start=1) = sqrt(eRe^2 + eIm^2);
  Types.PerUnit saturation "Share of the flux that saturation adds to the field current";
initial equation
  // The q axis lies along the voltage behind the saturated xq.
  rotorAngle = atan2(
    eIm*(1 + saturationShareQ*saturation) + (xq - xd2)*iRe,
    eRe*(1 + saturationShareQ*saturation) - (xq - xd2)*iIm);
  damperDriveQ = 0;
equation
  ed = ed1 + damperShareQ*(damperFluxQ - ed1);
  saturationCurrentPu = saturation*eq;
  der(ed1) = ((xq - xq1)*(iq - damperShareQ/(xq1 - xl)*damperDriveQ) - ed1
    - saturationShareQ*saturation*ed)/lagTime(tq01);
  der(damperFluxQ) = damperDriveQ/lagTime(tq02);
end PartialRoundRotor;
