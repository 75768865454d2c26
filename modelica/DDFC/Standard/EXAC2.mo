within DDFC.Standard;
model EXAC2 "IEEE type AC2 excitation system of 1981, which forces the alternator's field and limits its current"
  extends Parts.PartialAmplifiedAcExciter(vaMax=8, vaMin=-8, vrMax=105, vrMin=-95);
  parameter Types.PerUnit kb = 25 "Gain of the second stage";
  parameter Types.PerUnit kh = 1 "Feedback of the alternator's field current";
  parameter Types.PerUnit kl = 4 "Gain of the limit on that current; 0 for no limit";
  parameter Types.PerUnit vlr = 9 "The limit";
protected
  Types.PerUnit limiterPu = if kl > 0 then
    max(kl*(vlr - excitation0Pu), excitation0Pu/kb) + kl*(excitation0Pu - excitationPu) else 1e6;
initial equation
  amplifier0Pu = (1/kb + kh)*excitation0Pu;
equation
  regulatorPu = Functions.clamp(kb*min(amplifierPu - kh*excitationPu, limiterPu),
    min(vrMin, excitation0Pu), max(vrMax, excitation0Pu));
end EXAC2;
