within DDFC.Standard;
model NoExciter "Constant field voltage"
  extends Parts.PartialExciter;
equation
  fieldVoltagePu = field0Pu;
end NoExciter;
