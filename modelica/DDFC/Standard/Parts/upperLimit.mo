within DDFC.Standard.Parts;
function upperLimit "An upper limit, moved to the start if that lies above it or if the unit may not go higher"
  input Real given;
  input Real start;
  input Real mayRaise "1 or 0";
  output Real used;
algorithm
  used := start + mayRaise*max(given - start, 0);
  annotation (Inline=true);
end upperLimit;
