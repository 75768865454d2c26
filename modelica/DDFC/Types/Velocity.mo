within DDFC.Types;
type Velocity = Real(unit="m/s") "Wind speed";
