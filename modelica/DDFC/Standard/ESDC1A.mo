within DDFC.Standard;
model ESDC1A "IEEE type DC1A excitation system, whose field voltage cannot be negative"
  extends IEEEX1(veMin=0, regulatorStartShare=0.1);
end ESDC1A;
