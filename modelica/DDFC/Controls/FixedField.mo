within DDFC.Controls;
model FixedField "No voltage regulator"
  extends PartialExciter;
protected
  parameter Types.PerUnit field0Pu(fixed=false, start=1.5);
equation
  fieldVoltagePu = field0Pu;
end FixedField;
