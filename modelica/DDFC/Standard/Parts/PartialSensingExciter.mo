within DDFC.Standard.Parts;
partial model PartialSensingExciter "Exciter with a voltage sensor"
  extends PartialExciter;
  parameter Types.Time tr = 0 "Voltage sensor";
protected
  Types.PerUnit laggedSagPu;
  Types.PerUnit sagPu = lag(voltage0Pu - voltagePu, laggedSagPu, tr) "Measured fall of the voltage";
initial equation
  laggedSagPu = 0;
equation
  der(laggedSagPu) = (voltage0Pu - voltagePu - laggedSagPu)/lagTime(tr);
end PartialSensingExciter;
