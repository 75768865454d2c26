within DDFC.Standard;
model GENROE "Round-rotor machine with exponential saturation of the subtransient flux"
  extends Parts.PartialRoundRotor;
equation
  saturation = Parts.exponentialSaturation(fluxPu, s10, s12);
end GENROE;
