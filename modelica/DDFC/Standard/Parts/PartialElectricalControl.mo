within DDFC.Standard.Parts;
partial model PartialElectricalControl "Turns a plant's references into a converter's current orders"
  Interfaces.PerUnitInput voltagePu;
  Interfaces.PerUnitInput powerPu;
  Interfaces.PerUnitInput reactivePowerPu;
  Interfaces.PerUnitInput activeCurrentPu "Read at the start only";
  Interfaces.PerUnitInput reactiveCurrentPu "Read at the start only";
  Interfaces.PerUnitInput powerChangePu "Of the plant's active reference";
  Interfaces.PerUnitInput reactiveChangePu "Of the plant's reactive or voltage reference";
  output Types.PerUnit activeOrderPu;
  output Types.PerUnit reactiveOrderPu;
  output Types.PerUnit reactiveStartPu "That reference at the start";
protected
  parameter Types.PerUnit active0Pu(fixed=false);
  parameter Types.PerUnit reactive0Pu(fixed=false);
initial equation
  active0Pu = activeCurrentPu;
  reactive0Pu = reactiveCurrentPu;
end PartialElectricalControl;
