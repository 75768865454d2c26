within DDFC.Standard.Parts;
partial model PartialCase "The parameters of every imported grid"
  parameter Types.PerUnit inertiaScale(min=0.01) = 1 "Scales the inertia of every machine";
  parameter Types.Frequency deadbandHz(min=0) = 0 "Of the governors and the batteries' droop, each way";
  parameter Types.PerUnit ibrDroopGain(min=0) = 20 "Inverse of the batteries' droop";
  parameter Types.PerUnit batteryScale(min=1e-6) = 1 "Scales the rating of every battery";
  parameter Types.PerUnit loadPowerShare(min=0, max=1) = 0
    "Share of the active load, less the case's own impedances, that is a constant power";
  parameter Types.PerUnit loadCurrentShare(min=0, max=1) = 1
    "Share of the rest that is a constant current; what remains is an impedance";
  parameter Types.PerUnit loadReactivePowerShare(min=0, max=1) = 0 "The same for the reactive load";
  parameter Types.PerUnit loadReactiveCurrentShare(min=0, max=1) = 0 "The same for the reactive load";
  inner Settings settings(
    final inertiaScale=inertiaScale,
    final loadPowerShare=loadPowerShare,
    final loadCurrentShare=loadCurrentShare,
    final loadReactivePowerShare=loadReactivePowerShare,
    final loadReactiveCurrentShare=loadReactiveCurrentShare);
end PartialCase;
