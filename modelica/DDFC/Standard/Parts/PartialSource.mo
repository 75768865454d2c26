within DDFC.Standard.Parts;
partial model PartialSource "A source's rating and its state in the solved power flow"
  parameter Types.ApparentPower baseMva = 100 "Base of all its per-unit data";
  parameter Types.ActivePower dispatchMw = 0;
  parameter Types.ReactivePower dispatchMvar = 0;
  parameter Types.PerUnit voltageStartPu = 1;
  parameter Real angleStartDeg(unit="deg") = 0;
  input Types.PerUnit trip = 0 "1 disconnects the unit";
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Types.ActivePower lostMw = trip*dispatchMw "Dispatch lost by tripping";
protected
  final parameter Types.PerUnit v0Re = voltageStartPu*cos(angleStartDeg*atan(1)/45);
  final parameter Types.PerUnit v0Im = voltageStartPu*sin(angleStartDeg*atan(1)/45);
  final parameter Types.PerUnit i0Re = (dispatchMw*v0Re + dispatchMvar*v0Im)/baseMva/voltageStartPu^2;
  final parameter Types.PerUnit i0Im = (dispatchMw*v0Im - dispatchMvar*v0Re)/baseMva/voltageStartPu^2;
end PartialSource;
