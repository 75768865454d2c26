within DDFC.Standard.Parts;
partial model PartialAmplifiedAcExciter "AC exciter with a lead-lag, an amplifier and rate feedback"
  extends PartialAcExciter;
  parameter Types.Time tb = 0 "Lag";
  parameter Types.Time tc = 0 "Lead";
  parameter Types.PerUnit ka = 400;
  parameter Types.Time ta = 0.02;
  parameter Types.PerUnit vaMax = 14.5;
  parameter Types.PerUnit vaMin = -14.5;
  parameter Types.PerUnit vrMax = 6;
  parameter Types.PerUnit vrMin = -5.4;
  parameter Types.Time kf = 0.03;
  parameter Types.Time tf = 1;
  Types.PerUnit amplifierPu "VA";
protected
  parameter Types.PerUnit amplifier0Pu(fixed=false, start=2);
  Types.PerUnit laggedExcitationPu;
  Types.PerUnit errorPu = sagPu + stabiliserPu - kf*(excitationPu - laggedExcitationPu)/lagTime(tf);
  Types.PerUnit laggedPu;
initial equation
  laggedExcitationPu = excitation0Pu;
  laggedPu = 0;
  amplifierPu = amplifier0Pu;
equation
  der(laggedExcitationPu) = (excitationPu - laggedExcitationPu)/lagTime(tf);
  der(laggedPu) = (errorPu - laggedPu)/lagTime(tb);
  der(amplifierPu) = Functions.limitedRate(
    (amplifier0Pu + ka*leadLag(errorPu, laggedPu, tc, tb) - amplifierPu)/lagTime(ta),
    amplifierPu, min(vaMin, amplifier0Pu), max(vaMax, amplifier0Pu));
end PartialAmplifiedAcExciter;
