within DDFC.Controls;
model DcExciter "IEEE type 1 exciter (IEEET1)"
  extends PartialDcExciter;
equation
  regulatorPu = errorPu;
end DcExciter;
