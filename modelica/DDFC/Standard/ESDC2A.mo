within DDFC.Standard;
model ESDC2A "IEEE type DC2A excitation system: DC1A with a regulator that is fed from the stator"
  extends EXDC2(veMin=0, regulatorStartShare=0.1);
end ESDC2A;
