within DDFC.Standard;
model NoPlantControl "Constant references"
  extends Parts.PartialPlantControl;
equation
  powerChangePu = 0;
  reactiveChangePu = 0;
end NoPlantControl;
