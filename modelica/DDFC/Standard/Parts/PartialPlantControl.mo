within DDFC.Standard.Parts;
partial model PartialPlantControl "Moves a plant's references from where they start"
  Interfaces.PerUnitInput voltagePu "At the regulated bus";
  Interfaces.PerUnitInput powerPu;
  Interfaces.PerUnitInput reactivePowerPu;
  Interfaces.PerUnitInput speedDeviation "Of the bus voltage, unfiltered";
  Interfaces.PerUnitInput reactiveStartPu "The reactive or voltage reference at the start";
  output Types.PerUnit powerChangePu;
  output Types.PerUnit reactiveChangePu;
end PartialPlantControl;
