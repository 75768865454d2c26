within DDFC.Standard.Parts;
partial model PartialCompoundExciter "Exciter whose rectifier is fed from the stator's voltage and current"
  extends PartialSensingExciter;
  parameter Types.PerUnit kp = 6 "Gain of the voltage source; if ki is 0 too, the supply is 1";
  parameter Types.PerUnit ki = 0 "Gain of the current source";
  parameter Types.PerUnit kc = 0.1 "Rectifier loading";
  parameter Types.PerUnit xl = 0 "Reactance behind which the voltage is taken";
  parameter Real thetaP(unit="deg") = 0 "Phase of kp";
  parameter Types.PerUnit vbMax = 99;
protected
  // The source is |kp V + j (ki + kp xl) I|, in axes where kp V is real.
  final parameter Types.PerUnit zRe = ki*sin(thetaP*atan(1)/45);
  final parameter Types.PerUnit zIm = ki*cos(thetaP*atan(1)/45) + kp*xl;
  parameter Types.PerUnit supply0Pu(fixed=false, start=6);
  Types.PerUnit heldPu = max(voltagePu, 1e-3);
  Types.PerUnit sourcePu(start=6) = sqrt((kp*voltagePu + (zRe*powerPu + zIm*reactivePowerPu)/heldPu)^2
    + ((zIm*powerPu - zRe*reactivePowerPu)/heldPu)^2 + 1e-12) "VE";
  Types.PerUnit supplyPu = if abs(kp) + abs(ki) > 0 then min(rectified(sourcePu, kc*fieldCurrentPu), vbMax) else 1 "VB";
initial equation
  supply0Pu = supplyPu;
  assert(supply0Pu > 0, "The exciter's source cannot carry the field current at the start: check its KP, KI and KC");
end PartialCompoundExciter;
