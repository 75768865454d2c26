within DDFC.Network;
model Svc "Static var compensator; it starts idle and then holds that voltage along its slope"
  extends Interfaces.OneTerminal;
  parameter Types.ReactivePower ratingMvar = 50 "Output at 1 pu voltage and 1 pu susceptance";
  parameter Types.PerUnit slope = 0.03 "Fall in voltage at rated capacitive current";
  parameter Types.PerUnit maxSusceptancePu = 1 "Capacitive limit";
  parameter Types.PerUnit minSusceptancePu = -1 "Inductive limit";
  parameter Types.Rate integralGain = 100;
  parameter Types.Time sensorTime = 0.02;
  Types.PerUnit susceptancePu "Positive is capacitive";
protected
  parameter Types.PerUnit referencePu(fixed=false, start=1);
  Types.PerUnit errorPu "Filtered distance from the slope line";
initial equation
  susceptancePu = 0;
  errorPu = 0;
  referencePu = voltagePu;
equation
  sensorTime*der(errorPu) = referencePu - voltagePu - slope*susceptancePu*voltagePu - errorPu;
  der(susceptancePu) = Functions.limitedRate(
    integralGain*errorPu, susceptancePu, minSusceptancePu, maxSusceptancePu);
  terminal.iRe = -ratingMvar/system.baseMva*susceptancePu*terminal.vIm;
  terminal.iIm = ratingMvar/system.baseMva*susceptancePu*terminal.vRe;
  annotation (Icon(graphics={
    Rectangle(extent={{-60,-60},{60,60}}),
    Text(extent={{-50,-30},{50,30}}, textString="SVC")}));
end Svc;
