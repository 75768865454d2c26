within DDFC.Standard;
model EXAC1 "IEEE type AC1 excitation system of 1981"
  extends Parts.PartialAmplifiedAcExciter(final vaMax=vrMax, final vaMin=vrMin);
initial equation
  amplifier0Pu = excitation0Pu;
equation
  regulatorPu = amplifierPu;
end EXAC1;
