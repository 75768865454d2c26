within DDFC.Functions;
function powerCoefficient "Share of the wind's power that a rotor captures; 0.48 at best, at a ratio of 8.1"
  input Real tipSpeedRatio;
  input Real pitchDeg;
  output Real share;
protected
  Real inverseRatio;
algorithm
  inverseRatio := 1/(tipSpeedRatio + 0.08*pitchDeg) - 0.035/(pitchDeg^3 + 1);
  share := max(0.5176*(116*inverseRatio - 0.4*pitchDeg - 5)*exp(-21*inverseRatio)
    + 0.0068*tipSpeedRatio, 0);
end powerCoefficient;
