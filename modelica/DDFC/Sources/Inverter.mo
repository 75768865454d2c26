within DDFC.Sources;
model Inverter "Grid-following inverter-based resource with frequency droop"
  extends Interfaces.OneTerminal;
  parameter Types.ApparentPower ratingMva = 50;
  parameter Types.ActivePower dispatchMw = 0;
  parameter Types.ReactivePower dispatchMvar = 0;
  parameter Types.ActivePower maxMw = ratingMva;
  parameter Types.ActivePower minMw = 0;
  parameter Types.PerUnit droopGain = 20 "Inverse of the droop; 0 switches it off";
  parameter Types.Frequency deadbandHz(min=0) = system.deadbandHz "Of the droop, each way";
  parameter Types.PerUnit maxCurrentPu = 1.1;
  parameter Types.PerUnit maxReactiveCurrentPu = 1 "Has priority; must be below maxCurrentPu";
  parameter Types.PerUnit supportVoltagePu = 0.85 "Below this it adds reactive current";
  parameter Types.PerUnit supportGain = 2 "Reactive current per unit of further sag";
  parameter Types.Time currentTime = 0.05 "Lag from order to current";
  input Types.ActivePower setpointMw = 0 "Change from dispatch";
  Controls.Pll pll(vRe=terminal.vRe, vIm=terminal.vIm);
  Types.PerUnit activeCurrentPu(start=dispatchMw/ratingMva);
  Types.PerUnit reactiveCurrentPu "Positive raises the voltage";
  Types.Frequency deviationHz = system.nominalHz*pll.speedDeviation "At its own bus, as its PLL sees it";
protected
  Types.PerUnit heldVoltagePu = max(voltagePu, 0.1);
  Types.ActivePower droopMw = -droopGain*ratingMva*Functions.beyondBand(pll.speedDeviation, deadbandHz/system.nominalHz);
  Types.PerUnit powerOrderPu = Functions.clamp(dispatchMw + setpointMw + droopMw, minMw, maxMw)/ratingMva;
  Types.PerUnit reactiveOrderPu = Functions.clamp(
    dispatchMvar/ratingMva/heldVoltagePu + supportGain*max(supportVoltagePu - voltagePu, 0),
    -maxReactiveCurrentPu, maxReactiveCurrentPu);
  Types.PerUnit activeLimitPu = sqrt(maxCurrentPu^2 - reactiveOrderPu^2);
initial equation
  powerMw = dispatchMw;
  reactiveMvar = dispatchMvar;
  assert(dispatchMw <= maxMw and dispatchMw >= minMw, "The dispatch is beyond the inverter's limits");
equation
  currentTime*der(activeCurrentPu) = Functions.clamp(
    powerOrderPu/heldVoltagePu, -activeLimitPu, activeLimitPu) - activeCurrentPu;
  currentTime*der(reactiveCurrentPu) = reactiveOrderPu - reactiveCurrentPu;
  terminal.iRe = -ratingMva/system.baseMva*(activeCurrentPu*cos(pll.angle) + reactiveCurrentPu*sin(pll.angle));
  terminal.iIm = -ratingMva/system.baseMva*(activeCurrentPu*sin(pll.angle) - reactiveCurrentPu*cos(pll.angle));
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="IBR")}));
end Inverter;
