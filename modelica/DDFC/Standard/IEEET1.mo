within DDFC.Standard;
model IEEET1 "IEEE type 1 excitation system of 1968"
  extends Parts.PartialDcExciter;
equation
  fedBackPu = fieldVoltagePu;
  drivePu = sagPu + stabiliserPu - ratePu;
  supplyPu = 1;
end IEEET1;
