within DDFC.Functions;
function beyondBand "Deadband with no step at its edge: the part of a value that lies outside the band"
  input Real value;
  input Real band "Half the width";
  output Real excess;
algorithm
  excess := max(value - band, 0) + min(value + band, 0);
  annotation (Inline=true);
end beyondBand;
