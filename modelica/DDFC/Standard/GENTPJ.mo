within DDFC.Standard;
model GENTPJ "Machine whose every mutual reactance saturates with the air-gap flux and the stator current"
  extends Parts.PartialMachine(final xStator=xd2);
  parameter Types.Time td01 = 7 "T'do";
  parameter Types.Time td02 = 0.03 "T''do";
  parameter Types.Time tq01 = 0.75 "T'qo; 0 for a salient pole";
  parameter Types.Time tq02 = 0.05 "T''qo";
  parameter Types.PerUnit xd = 1.8;
  parameter Types.PerUnit xq = 1.7;
  parameter Types.PerUnit xd1 = 0.3 "X'd";
  parameter Types.PerUnit xq1 = 0.55 "X'q";
  parameter Types.PerUnit xd2 = 0.25 "X''d";
  parameter Types.PerUnit xq2 = 0.25 "X''q";
  parameter Types.PerUnit xl = 0.2 "Leakage reactance";
  parameter Types.PerUnit s10 = 0 "Saturation at 1.0 pu";
  parameter Types.PerUnit s12 = 0 "Saturation at 1.2 pu";
  parameter Types.PerUnit kis = 0 "Weight of the stator current in the saturation";
  Types.PerUnit eq1(start=1) "Transient voltage, q axis";
  Types.PerUnit ed1;
  Types.PerUnit eq2(start=1) "Subtransient voltage, q axis";
  Types.PerUnit ed2;
protected
  final parameter Types.PerUnit knee = Parts.saturationKnee(1, s10, 1.2, s12);
  final parameter Types.PerUnit steepness = Parts.saturationGain(1, s10, 1.2, s12);
  // The equations divide by X' - X'', so the two are kept 0.001 apart.
  final parameter Types.PerUnit gapD = max(xd1 - xd2, 1e-3);
  final parameter Types.PerUnit gapQ = max((if tq01 > 0 then xq1 else xq) - xq2, 1e-3);
  Types.PerUnit id = iRe*sin(rotorAngle) - iIm*cos(rotorAngle);
  Types.PerUnit iq = iRe*cos(rotorAngle) + iIm*sin(rotorAngle);
  Types.PerUnit fluxPu(start=1) = sqrt((eRe + (xd2 - xl)*iIm)^2 + (eIm - (xd2 - xl)*iRe)^2)
    + kis*sqrt(iRe^2 + iIm^2 + 1e-10);
  Types.PerUnit saturationNow = steepness*max(fluxPu - knee, 0)^2/fluxPu;
  Types.PerUnit saturation "2.5 ms late, which keeps the network linear";
  Types.PerUnit factorD(start=1) = 1 + saturation;
  Types.PerUnit factorQ(start=1) = 1 + xq/xd*saturation;
  Types.PerUnit damperDriveD = factorD*(eq1 - eq2) - gapD*id;
  Types.PerUnit damperDriveQ = factorQ*(ed1 - ed2) + gapQ*iq;
initial equation
  saturation = saturationNow;
  rotorAngle = atan2(eIm + ((xq - xl)/factorQ + xl - xd2)*iRe, eRe - ((xq - xl)/factorQ + xl - xd2)*iIm);
  damperDriveD = 0;
  damperDriveQ = 0;
equation
  eq = eq2 + (xd2 - xl - (xd2 - xl)/factorD)*id;
  ed = ed2 + (xl + (xq2 - xl)/factorQ - xd2)*iq;
  fieldCurrentPu = factorD*(eq2 + (xd - xd2)/gapD*(eq1 - eq2));
  der(saturation) = (saturationNow - saturation)/Parts.lagTime(0);
  der(eq1) = (fieldVoltagePu - fieldCurrentPu)/td01;
  der(ed1) = -factorQ*(ed2 + (xq - xq2)/gapQ*(ed1 - ed2))/Parts.lagTime(tq01);
  der(eq2) = damperDriveD/Parts.lagTime(td02);
  der(ed2) = damperDriveQ/Parts.lagTime(tq02);
end GENTPJ;
