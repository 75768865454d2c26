within DDFC.Types;
type Rate = Real(unit="1/s") "Per unit per second";
