within DDFC.Types;
type PerUnit = Real(unit="1") "Per-unit value or ratio";
