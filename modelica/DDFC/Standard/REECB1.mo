within DDFC.Standard;
model REECB1 "Electrical control of a solar plant"
  extends Parts.PartialCurrentControl;
equation
  supportPu = sagCurrentPu;
  activeCapPu = 1e6;
  reactiveCapPu = 1e6;
  reactiveStartPu = reference0Pu;
end REECB1;
