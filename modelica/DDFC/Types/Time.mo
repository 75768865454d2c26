within DDFC.Types;
type Time = Real(unit="s") "Time";
