within DDFC.Types;
type ActivePower = Real(unit="MW") "Active power";
