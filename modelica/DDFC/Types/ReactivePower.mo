within DDFC.Types;
type ReactivePower = Real(unit="Mvar") "Reactive power";
