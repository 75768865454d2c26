within DDFC.Standard;
model ESAC1A "IEEE type AC1A excitation system"
  extends Parts.PartialAmplifiedAcExciter;
initial equation
  amplifier0Pu = excitation0Pu;
equation
  regulatorPu = Functions.clamp(amplifierPu, min(vrMin, excitation0Pu), max(vrMax, excitation0Pu));
end ESAC1A;
