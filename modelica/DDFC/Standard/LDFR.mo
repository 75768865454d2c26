within DDFC.Standard;
model LDFR "ZIP load whose constant powers and currents go with powers of the bus frequency"
  extends Parts.PartialLoad;
  parameter Real m = 0 "Exponent of the constant active power";
  parameter Real n = 0 "Of the constant reactive power";
  parameter Real r = 0 "Of the constant active current";
  parameter Real s = 0 "Of the constant reactive current";
  Parts.BusFrequency meter(vRe=terminal.vRe, vIm=terminal.vIm);
protected
  Real logSpeed = log(max(1 + meter.speedDeviation, 0.5));
equation
  activeMw = demandMw + asCurrentMw*(sag*exp(r*logSpeed) - 1) + asPowerMw*(sag^2 - 1)
    + (asPowerMw - fixedMw)*sag^2*(exp(m*logSpeed) - 1);
  reactiveDemandMvar = demandMvar + asCurrentMvar*(sag*exp(s*logSpeed) - 1)
    + asPowerMvar*(sag^2*exp(n*logSpeed) - 1);
end LDFR;
