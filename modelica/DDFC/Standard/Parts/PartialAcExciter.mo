within DDFC.Standard.Parts;
partial model PartialAcExciter "Saturating alternator and its rectifier"
  extends PartialSensingExciter;
  parameter Types.Time te = 0.8;
  parameter Types.PerUnit kc = 0.2 "Rectifier loading";
  parameter Types.PerUnit kd = 0.38 "Demagnetising by the load";
  parameter Types.PerUnit ke = 1;
  parameter Types.PerUnit e1 = 0 "Alternator voltage of the first saturation point";
  parameter Types.PerUnit se1 = 0;
  parameter Types.PerUnit e2 = 0;
  parameter Types.PerUnit se2 = 0;
  Types.PerUnit alternatorPu(start=2) "VE";
  Types.PerUnit regulatorPu "VR";
protected
  final parameter Types.PerUnit knee = saturationKnee(e1, se1, e2, se2);
  final parameter Types.PerUnit steepness = saturationGain(e1, se1, e2, se2);
  parameter Types.PerUnit excitation0Pu(fixed=false, start=2);
  Types.PerUnit excitationPu = ke*alternatorPu + steepness*max(alternatorPu - knee, 0)^2 + kd*fieldCurrentPu
    "VFE, the alternator's field current";
initial equation
  alternatorPu = rectifierSource(field0Pu, kc*field0Pu);
  excitation0Pu = excitationPu;
equation
  der(alternatorPu) = max((regulatorPu - excitationPu)/lagTime(te), (min(field0Pu, 0) - alternatorPu)/lagTime(0));
  fieldVoltagePu = rectified(alternatorPu, kc*fieldCurrentPu);
end PartialAcExciter;
