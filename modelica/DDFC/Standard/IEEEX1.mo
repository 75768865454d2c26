within DDFC.Standard;
model IEEEX1 "IEEE type DC1 excitation system of 1979"
  extends Parts.PartialCompensatedExciter;
equation
  supplyPu = 1;
end IEEEX1;
