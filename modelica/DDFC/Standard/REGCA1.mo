within DDFC.Standard;
model REGCA1 "Converter of a wind or solar plant: a current source that follows the bus voltage"
  outer DDFC.System system;
  parameter Types.ApparentPower baseMva = 100;
  parameter Real lvplSwitch = 1 "1 limits the active current at a low voltage";
  parameter Types.Time tg = 0.02;
  parameter Types.Rate rrpwr = 10 "Fastest rise of the active current";
  parameter Types.PerUnit brkpt = 0.9 "Voltage at which that limit is lvpl1";
  parameter Types.PerUnit zerox = 0.4 "Voltage at which it is 0";
  parameter Types.PerUnit lvpl1 = 1.22;
  parameter Types.PerUnit voLim = 1.2 "Above this voltage it absorbs reactive current";
  parameter Types.PerUnit lvpnt1 = 0.8 "Below this voltage the active current fades";
  parameter Types.PerUnit lvpnt0 = 0.4 "Voltage at which it is gone";
  parameter Types.PerUnit ioLim = -1.3 "Most reactive current absorbed, negative";
  parameter Types.Time tfltr = 0.02;
  parameter Types.PerUnit khv = 0.7;
  parameter Types.Rate iqrMax = 100 "Applies if the unit starts with reactive power above 0";
  parameter Types.Rate iqrMin = -100 "Applies if it starts below 0";
  parameter Real zeroLiftsRates = 0 "1, as an import sets it, takes an iqrMax or iqrMin of 0 for no limit";
  Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Interfaces.PerUnitInput activeOrderPu;
  Interfaces.PerUnitInput reactiveOrderPu "Positive raises the voltage";
  Interfaces.PerUnitInput trip;
  Types.PerUnit activeCurrentPu;
  Types.PerUnit reactiveCurrentPu;
  Types.PerUnit voltagePu(start=1) = sqrt(terminal.vRe^2 + terminal.vIm^2);
  Types.PerUnit iRe = (1 - trip)*(activePu*seenRe + reactivePu*seenIm)/seenPu "Out of the converter";
  Types.PerUnit iIm = (1 - trip)*(activePu*seenIm - reactivePu*seenRe)/seenPu;
  Types.PerUnit powerPu = terminal.vRe*iRe + terminal.vIm*iIm;
  Types.PerUnit reactivePowerPu = terminal.vIm*iRe - terminal.vRe*iIm;
  Types.PerUnit speedDeviation = system.frameSpeedDeviation
    + (seenRe*terminal.vIm - seenIm*terminal.vRe)/(seenPu^2*Parts.lagTime(0)*system.nominalSpeed)
    "Of the bus voltage, unfiltered";
protected
  parameter Types.PerUnit active0Pu(fixed=false);
  parameter Types.PerUnit reactive0Pu(fixed=false);
  Types.PerUnit seenRe(start=1) "The bus voltage, 2.5 ms late, which keeps the network linear";
  Types.PerUnit seenIm;
  Types.PerUnit seenPu(start=1) = sqrt(seenRe^2 + seenIm^2 + 1e-10);
  Types.PerUnit filteredPu(start=1);
  Types.PerUnit activePu = activeCurrentPu*Parts.ramp(seenPu, lvpnt0, lvpnt1);
  Types.PerUnit reactivePu = reactiveCurrentPu
    - min(khv*max(seenPu - voLim, 0), max(reactiveCurrentPu - ioLim, 0));
  Types.PerUnit ceilingPu = max(lvpl1, active0Pu)*Parts.ramp(filteredPu, zerox, brkpt)
    + 1e3*(1 - lvplSwitch + max(filteredPu - brkpt, 0));
initial equation
  seenRe = terminal.vRe;
  seenIm = terminal.vIm;
  filteredPu = voltagePu;
  active0Pu = activeCurrentPu;
  reactive0Pu = reactiveCurrentPu;
equation
  der(seenRe) = (terminal.vRe - seenRe)/Parts.lagTime(0);
  der(seenIm) = (terminal.vIm - seenIm)/Parts.lagTime(0);
  der(filteredPu) = (voltagePu - filteredPu)/Parts.lagTime(tfltr);
  der(activeCurrentPu) = min(min((activeOrderPu - activeCurrentPu)/Parts.lagTime(tg), rrpwr),
    (ceilingPu - activeCurrentPu)/Parts.lagTime(0));
  der(reactiveCurrentPu) = Functions.clamp((reactiveOrderPu - reactiveCurrentPu)/Parts.lagTime(tg),
    if reactive0Pu < 0 and abs(iqrMin) >= 1e-9*zeroLiftsRates then -abs(iqrMin) else -1e6,
    if reactive0Pu > 0 and abs(iqrMax) >= 1e-9*zeroLiftsRates then iqrMax else 1e6);
  terminal.iRe = -baseMva/system.baseMva*iRe;
  terminal.iIm = -baseMva/system.baseMva*iIm;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="IBR")}));
end REGCA1;
