within DDFC.Standard.Parts;
function lowerLimit "A lower limit, moved to the start if that lies below it or if the unit may not go lower"
  input Real given;
  input Real start;
  input Real mayLower "1 or 0";
  output Real used;
algorithm
  used := start + mayLower*min(given - start, 0);
  annotation (Inline=true);
end lowerLimit;
