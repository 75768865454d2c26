within DDFC.Standard;
model NoGovernor "Constant turbine power"
  extends Parts.PartialGovernor;
equation
  powerPu = power0Pu;
end NoGovernor;
