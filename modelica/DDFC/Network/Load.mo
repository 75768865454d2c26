within DDFC.Network;
model Load "Voltage-dependent load; its conductance lags, which keeps the network linear"
  extends Interfaces.OneTerminal;
  parameter Types.ActivePower demandMw = 0 "Drawn at the start";
  parameter Types.ReactivePower demandMvar = 0 "Drawn at the start; a constant impedance";
  parameter Types.PerUnit currentShare = 1 "Share of the active demand that is a constant current";
  parameter Types.PerUnit powerShare = 0
    "Share that is a constant power; the rest is a constant impedance";
  parameter Types.PerUnit lowVoltagePu = 0.7 "Below this, all of the load is an impedance";
  parameter Types.Time lagTime = 0.02;
  input Types.ActivePower stepMw = 0 "Added demand, at constant power";
  Types.PerUnit conductancePu(start=demandMw/system.baseMva);
protected
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  parameter Types.PerUnit conductance0Pu(fixed=false, start=demandMw/system.baseMva);
  parameter Types.PerUnit susceptancePu(fixed=false, start=-demandMvar/system.baseMva);
  Types.PerUnit heldVoltagePu = max(voltagePu, lowVoltagePu);
  Types.PerUnit sag = voltage0Pu/heldVoltagePu;
initial equation
  powerMw = -demandMw;
  reactiveMvar = -demandMvar;
  voltage0Pu = heldVoltagePu;
  conductance0Pu = conductancePu;
equation
  lagTime*der(conductancePu) = conductance0Pu*(1 + currentShare*(sag - 1) + powerShare*(sag^2 - 1))
    + stepMw/system.baseMva/heldVoltagePu^2 - conductancePu;
  terminal.iRe = conductancePu*terminal.vRe - susceptancePu*terminal.vIm;
  terminal.iIm = conductancePu*terminal.vIm + susceptancePu*terminal.vRe;
  annotation (Icon(graphics={
    Polygon(points={{-50,60},{50,60},{0,-40},{-50,60}})}));
end Load;
