within DDFC.Controls;
model StaticExciter "Thyristor exciter: a sensor, a gain and limits"
  extends PartialExciter;
  parameter Types.Time tr = 0.01 "Voltage sensor";
  parameter Types.PerUnit ka = 200 "Gain";
  parameter Types.PerUnit maxFieldPu = 5;
  parameter Types.PerUnit minFieldPu = -5;
protected
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  parameter Types.PerUnit field0Pu(fixed=false, start=1.5);
  Types.PerUnit errorPu;
initial equation
  voltage0Pu = voltagePu;
  errorPu = 0;
equation
  tr*der(errorPu) = voltage0Pu - voltagePu - errorPu;
  fieldVoltagePu = Functions.clamp(field0Pu + ka*(errorPu + stabiliserPu), minFieldPu, maxFieldPu);
end StaticExciter;
