within DDFC.Standard;
model EXDC2 "IEEE type DC2 excitation system, whose regulator is fed from the stator"
  extends Parts.PartialCompensatedExciter;
equation
  supplyPu = voltagePu;
end EXDC2;
