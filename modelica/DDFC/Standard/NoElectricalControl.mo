within DDFC.Standard;
model NoElectricalControl "Constant current orders"
  extends Parts.PartialElectricalControl;
equation
  activeOrderPu = active0Pu;
  reactiveOrderPu = reactive0Pu;
  reactiveStartPu = reactive0Pu;
end NoElectricalControl;
