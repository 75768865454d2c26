within DDFC.Types;
type Frequency = Real(unit="Hz") "Frequency";
