within DDFC.Standard;
model IEEET1 "IEEE type 1 excitation system of 1968"
  extends Parts.PartialDcExciter;
equation
  drivePu = errorPu;
  supplyPu = 1;
end IEEET1;
