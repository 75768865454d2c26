within DDFC.Standard;
model Load "ZIP load; its admittance lags by 2.5 ms, which keeps the network linear"
  extends Parts.PartialLoad;
equation
  activeMw = demandMw + asCurrentMw*(sag - 1) + asPowerMw*(sag^2 - 1);
  reactiveDemandMvar = demandMvar + asCurrentMvar*(sag - 1) + asPowerMvar*(sag^2 - 1);
end Load;
