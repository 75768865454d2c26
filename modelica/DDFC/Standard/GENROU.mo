within DDFC.Standard;
model GENROU "Round-rotor machine with quadratic saturation of the subtransient flux"
  extends Parts.PartialRoundRotor;
equation
  saturation = steepness*max(fluxPu - knee, 0)^2/fluxPu;
end GENROU;
