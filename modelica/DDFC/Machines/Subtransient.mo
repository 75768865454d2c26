within DDFC.Machines;
model Subtransient "Round-rotor machine, sixth order: GENROU without saturation"
  extends PartialMachine(final xdStator=xd2, final xqStator=xq2);
  parameter Types.PerUnit xl = 0.2 "Stator leakage reactance";
  parameter Types.PerUnit xd2 = 0.25 "Subtransient reactance, d axis";
  parameter Types.PerUnit xq2 = xd2 "Subtransient reactance, q axis";
  parameter Types.Time td02 = 0.03 "Open-circuit subtransient time constant, d axis";
  parameter Types.Time tq02 = 0.05 "Open-circuit subtransient time constant, q axis";
  Types.PerUnit damperFluxD(start=1);
  Types.PerUnit damperFluxQ;
protected
  final parameter Types.PerUnit damperShareD = (xd1 - xd2)/(xd1 - xl);
  final parameter Types.PerUnit damperShareQ = (xq1 - xq2)/(xq1 - xl);
  Types.PerUnit damperDriveD = eq1 - damperFluxD - (xd1 - xl)*id;
  Types.PerUnit damperDriveQ = ed1 - damperFluxQ + (xq1 - xl)*iq;
initial equation
  damperDriveD = 0;
  damperDriveQ = 0;
equation
  eq = eq1 + damperShareD*(damperFluxD - eq1);
  ed = ed1 + damperShareQ*(damperFluxQ - ed1);
  td01*der(eq1) = fieldVoltagePu - eq1 - (xd - xd1)*(id + damperShareD*damperDriveD/(xd1 - xl));
  tq01*der(ed1) = -ed1 + (xq - xq1)*(iq - damperShareQ*damperDriveQ/(xq1 - xl));
  td02*der(damperFluxD) = damperDriveD;
  tq02*der(damperFluxQ) = damperDriveQ;
end Subtransient;
