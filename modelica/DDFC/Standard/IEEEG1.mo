within DDFC.Standard;
model IEEEG1 "IEEE type 1 governor and steam turbine of 1981, on one shaft"
  extends Parts.PartialSteamGovernor;
initial equation
  valve0Pu = power0Pu/shares;
  lowestPu = pMin;
  highestPu = pMax;
equation
  referencePu = valve0Pu + setpointPu/shares;
  openingPu = valvePu;
  steamPu = valvePu;
end IEEEG1;
