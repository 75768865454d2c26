within DDFC.Sources;
model WindTurbine "Wind farm as one doubly fed induction generator (DFIG) that regulates its bus voltage"
  extends Interfaces.OneTerminal;
  parameter Types.ApparentPower ratingMva = 142.2;
  parameter Types.ActivePower dispatchMw = 85 "Sets the wind at the start";
  parameter Types.PerUnit voltageSetpointPu = 1;
  parameter Types.PerUnit rs = 0.007 "Stator resistance";
  parameter Types.PerUnit rr = 0.005 "Rotor resistance";
  parameter Types.PerUnit xm = 2.9 "Magnetising reactance";
  parameter Types.PerUnit xs = xm + 0.171 "Stator reactance";
  parameter Types.PerUnit xr = xm + 0.156 "Rotor reactance";
  parameter Types.PerUnit maxRotorCurrentPu = 1.1;
  parameter Types.PerUnit maxExcitationPu = 0.8 "Has priority; must be below maxRotorCurrentPu";
  parameter Types.PerUnit minExcitationPu = -0.1;
  parameter Types.PerUnit maxConverterCurrentPu = 0.3 "Grid-side converter";
  parameter Types.PerUnit voltageGain = 1 "Excitation per unit of voltage error";
  parameter Types.Rate voltageIntegralGain = 10;
  parameter Types.Time currentTime = 0.02 "Closed current loops of both converters";
  input Types.Velocity windChange = 0;
  WindRotor rotor(powerStartPu=dispatchMw/ratingMva, windChange=windChange, generatorTorquePu=torquePu);
  Controls.Pll pll(vRe=terminal.vRe, vIm=terminal.vIm);
  Types.PerUnit ird(start=0.6) "Rotor current along the bus voltage; sets the torque";
  Types.PerUnit irq(start=-0.35) "Rotor current ahead of it; the negative of the excitation";
  Types.PerUnit torquePu(start=0.55) = xm*(ird*isq - irq*isd);
  Types.PerUnit slip = 1 - rotor.generatorSpeedPu;
  Types.PerUnit rotorPowerPu = -(vrd*ird + vrq*irq) "Out of the rotor, through the converters";
  Types.ActivePower lostMw = dispatchMw*(1 - rotor.trackedPowerPu/trackedPower0Pu)
    "Output lost to a change in the wind";
protected
  parameter Types.PerUnit trackedPower0Pu(fixed=false, start=0.6);
  // Stator, current outwards and flux transients neglected: v = j xm ir - (rs + j xs) is.
  Types.PerUnit isd = (rs*(-xm*irq - pll.vd) + xs*(xm*ird - pll.vq))/(rs^2 + xs^2);
  Types.PerUnit isq = (rs*(xm*ird - pll.vq) - xs*(-xm*irq - pll.vd))/(rs^2 + xs^2);
  Types.PerUnit statorFluxD = xm*ird - xs*isd;
  Types.PerUnit statorFluxQ = xm*irq - xs*isq;
  Types.PerUnit vrd = rr*ird - slip*(xr*irq - xm*isq);
  Types.PerUnit vrq = rr*irq + slip*(xr*ird - xm*isd);
  Types.PerUnit converterCurrentPu "Grid side, at unity power factor";
  Types.PerUnit voltageIntegralPu(start=0.35);
  Types.PerUnit excitationOrderPu = Functions.clamp(
    voltageIntegralPu + voltageGain*(voltageSetpointPu - voltagePu), minExcitationPu, maxExcitationPu);
  Types.PerUnit irdLimit = sqrt(maxRotorCurrentPu^2 - excitationOrderPu^2);
  Types.PerUnit irdOrder = (rotor.torqueOrderPu*xs/xm - statorFluxD*irq)/max(-statorFluxQ, 0.1);
initial equation
  powerMw = dispatchMw;
  voltagePu = voltageSetpointPu;
  converterCurrentPu*voltagePu = rotorPowerPu;
  voltageIntegralPu = -irq;
  trackedPower0Pu = rotor.trackedPowerPu;
  assert(-irq <= maxExcitationPu and -irq >= minExcitationPu and ird <= irdLimit,
    "The power flow needs a rotor current beyond the wind turbine's limits");
equation
  der(voltageIntegralPu) = Functions.limitedRate(
    voltageIntegralGain*(voltageSetpointPu - voltagePu), voltageIntegralPu, minExcitationPu, maxExcitationPu);
  currentTime*der(ird) = Functions.clamp(irdOrder, -irdLimit, irdLimit) - ird;
  currentTime*der(irq) = -excitationOrderPu - irq;
  currentTime*der(converterCurrentPu) = Functions.clamp(
    rotorPowerPu/max(voltagePu, 0.1), -maxConverterCurrentPu, maxConverterCurrentPu) - converterCurrentPu;
  terminal.iRe = -ratingMva/system.baseMva*((isd + converterCurrentPu)*cos(pll.angle) - isq*sin(pll.angle));
  terminal.iIm = -ratingMva/system.baseMva*((isd + converterCurrentPu)*sin(pll.angle) + isq*cos(pll.angle));
  annotation (Icon(graphics={
    Ellipse(extent={{-60,-60},{60,60}}),
    Line(points={{0,50},{0,0},{-43,-25},{0,0},{43,-25}})}));
end WindTurbine;
