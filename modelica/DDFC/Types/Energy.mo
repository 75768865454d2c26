within DDFC.Types;
type Energy = Real(unit="MW.s") "Stored kinetic energy";
