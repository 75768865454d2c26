within DDFC.Standard;
model ESAC6A "IEEE type AC6A excitation system, whose regulator is fed from the stator"
  extends Parts.PartialAcExciter;
  parameter Types.PerUnit ka = 536;
  parameter Types.Time ta = 0.086 "First lag";
  parameter Types.Time tk = 0.18 "First lead";
  parameter Types.Time tb = 9 "Second lag";
  parameter Types.Time tc = 3 "Second lead";
  parameter Types.PerUnit vaMax = 75;
  parameter Types.PerUnit vaMin = -75;
  parameter Types.PerUnit vrMax = 44;
  parameter Types.PerUnit vrMin = -36;
  parameter Types.PerUnit vfeLim = 19 "Alternator field current at which its limiter sets in";
  parameter Types.PerUnit kh = 92 "Gain of the limiter";
  parameter Types.PerUnit vhMax = 75;
  parameter Types.Time th = 0.08 "Its lag";
  parameter Types.Time tj = 0.02 "Its lead";
protected
  parameter Types.PerUnit amplifier0Pu(fixed=false, start=2);
  Types.PerUnit lowerPu = min(vaMin, amplifier0Pu);
  Types.PerUnit upperPu = max(vaMax, amplifier0Pu);
  Types.PerUnit laggedErrorPu;
  Types.PerUnit drivePu = amplifier0Pu + ka*Parts.leadLag(sagPu + stabiliserPu, laggedErrorPu, tk, ta);
  Types.PerUnit laggedDrivePu;
  Types.PerUnit limiterPu = Functions.clamp(kh*(excitationPu - vfeLim), 0, vhMax);
  Types.PerUnit laggedLimiterPu;
initial equation
  amplifier0Pu = excitation0Pu + limiterPu;
  laggedErrorPu = 0;
  laggedDrivePu = amplifier0Pu;
  laggedLimiterPu = limiterPu;
equation
  der(laggedErrorPu) = (sagPu + stabiliserPu - laggedErrorPu)/Parts.lagTime(ta);
  // The non-windup lead-lag of IEEE 421.5: at a limit, its state follows the output.
  der(laggedDrivePu) = Functions.clamp((drivePu - laggedDrivePu)/Parts.lagTime(tb),
    (lowerPu - laggedDrivePu)/Parts.lagTime(tc), (upperPu - laggedDrivePu)/Parts.lagTime(tc));
  der(laggedLimiterPu) = (limiterPu - laggedLimiterPu)/Parts.lagTime(th);
  regulatorPu = Functions.clamp(
    Functions.clamp(Parts.leadLag(drivePu, laggedDrivePu, tc, tb), lowerPu, upperPu)
      - Parts.leadLag(limiterPu, laggedLimiterPu, tj, th),
    voltagePu*min(vrMin, excitation0Pu/voltage0Pu), voltagePu*max(vrMax, excitation0Pu/voltage0Pu));
end ESAC6A;
