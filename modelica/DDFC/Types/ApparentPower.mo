within DDFC.Types;
type ApparentPower = Real(unit="MVA") "Apparent power";
