within DDFC.Types;
type Angle = Real(unit="rad") "Angle";
