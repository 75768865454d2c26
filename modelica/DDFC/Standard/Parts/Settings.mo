within DDFC.Standard.Parts;
model Settings "What a case sets for all of its machines and loads"
  parameter Types.PerUnit inertiaScale = 1;
  parameter Types.PerUnit loadPowerShare = 0;
  parameter Types.PerUnit loadCurrentShare = 1;
  parameter Types.PerUnit loadReactivePowerShare = 0;
  parameter Types.PerUnit loadReactiveCurrentShare = 0;
  annotation (defaultComponentName="settings", defaultComponentPrefixes="inner");
end Settings;
