within DDFC.Standard.Parts;
partial model PartialLoad "ZIP load; its admittance lags by 2.5 ms, which keeps the network linear"
  extends Interfaces.OneTerminal;
  outer Settings settings;
  parameter Types.ActivePower demandMw = 0 "Drawn at the start";
  parameter Types.ReactivePower demandMvar = 0;
  parameter Types.PerUnit voltageStartPu = 1 "At which it draws that";
  parameter Types.ActivePower impedanceMw = 0 "Part of the demand that is an impedance in any case";
  parameter Types.ReactivePower impedanceMvar = 0;
  parameter Types.ReactivePower currentMvar = 0 "Part that is a constant current in any case";
  parameter Types.ActivePower fixedMw = 0 "Part that is a constant power in any case, as a DC link is";
  parameter Types.PerUnit lowVoltagePu = 0.7 "Below this, all of the load is an impedance";
  input Types.ActivePower stepMw = 0 "Added demand, at constant power";
  input Types.PerUnit shedShare = 0 "Share of the demand that relays have shed";
  Types.PerUnit conductancePu;
  Types.PerUnit susceptancePu;
protected
  final parameter Real perMw = 1/(system.baseMva*voltageStartPu^2);
  final parameter Types.ActivePower freeMw = demandMw - impedanceMw - fixedMw;
  final parameter Types.ReactivePower freeMvar = demandMvar - impedanceMvar - currentMvar;
  final parameter Types.ActivePower asPowerMw = fixedMw + settings.loadPowerShare*freeMw;
  final parameter Types.ActivePower asCurrentMw = (1 - settings.loadPowerShare)*settings.loadCurrentShare*freeMw;
  final parameter Types.ReactivePower asPowerMvar = settings.loadReactivePowerShare*freeMvar;
  final parameter Types.ReactivePower asCurrentMvar = currentMvar
    + (1 - settings.loadReactivePowerShare)*settings.loadReactiveCurrentShare*freeMvar;
  parameter Types.PerUnit voltage0Pu(fixed=false, start=1);
  Types.PerUnit heldVoltagePu = max(voltagePu, lowVoltagePu);
  Types.PerUnit sag = voltage0Pu/heldVoltagePu;
  Types.ActivePower activeMw "What the admittance that is wanted now would draw at the voltage of the start";
  Types.ReactivePower reactiveDemandMvar;
initial equation
  conductancePu = perMw*demandMw;
  susceptancePu = -perMw*demandMvar;
  voltage0Pu = heldVoltagePu;
equation
  der(conductancePu) = ((1 - shedShare)*perMw*activeMw + stepMw/system.baseMva/heldVoltagePu^2
    - conductancePu)/lagTime(0);
  der(susceptancePu) = (-(1 - shedShare)*perMw*reactiveDemandMvar - susceptancePu)/lagTime(0);
  terminal.iRe = conductancePu*terminal.vRe - susceptancePu*terminal.vIm;
  terminal.iIm = conductancePu*terminal.vIm + susceptancePu*terminal.vRe;
  annotation (Icon(graphics={
    Polygon(points={{-50,60},{50,60},{0,-40},{-50,60}})}));
end PartialLoad;
