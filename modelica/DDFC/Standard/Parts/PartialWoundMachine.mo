within DDFC.Standard.Parts;
partial model PartialWoundMachine "The field and d-axis damper windings of GENROU and GENSAL"
  extends PartialMachine(final xStator=xd2);
  parameter Types.Time td01 = 7 "T'do";
  parameter Types.Time td02 = 0.03 "T''do";
  parameter Types.Time tq02 = 0.05 "T''qo";
  parameter Types.PerUnit xd = 1.8;
  parameter Types.PerUnit xq = 1.7;
  parameter Types.PerUnit xd1 = 0.3 "X'd";
  parameter Types.PerUnit xd2 = 0.25 "X''d, and X''q";
  parameter Types.PerUnit xl = 0.2 "Leakage reactance";
  parameter Types.PerUnit s10 = 0 "Saturation at 1.0 pu";
  parameter Types.PerUnit s12 = 0 "Saturation at 1.2 pu";
  Types.PerUnit eq1(start=1) "Transient voltage, q axis";
  Types.PerUnit damperFluxD(start=1);
protected
  final parameter Types.PerUnit knee = saturationKnee(1, s10, 1.2, s12);
  final parameter Types.PerUnit steepness = saturationGain(1, s10, 1.2, s12);
  final parameter Types.PerUnit damperShareD = (xd1 - xd2)/(xd1 - xl);
  Types.PerUnit id = iRe*sin(rotorAngle) - iIm*cos(rotorAngle);
  Types.PerUnit iq = iRe*cos(rotorAngle) + iIm*sin(rotorAngle);
  Types.PerUnit damperDriveD = eq1 - damperFluxD - (xd1 - xl)*id;
  Types.PerUnit saturationCurrentPu "Field current that saturation takes";
initial equation
  damperDriveD = 0;
equation
  eq = eq1 + damperShareD*(damperFluxD - eq1);
  fieldCurrentPu = eq1 + (xd - xd1)*(id + damperShareD/(xd1 - xl)*damperDriveD) + saturationCurrentPu;
  der(eq1) = (fieldVoltagePu - fieldCurrentPu)/td01;
  der(damperFluxD) = damperDriveD/lagTime(td02);
end PartialWoundMachine;
