within DDFC.Functions;
function clamp "Limit a value to a range"
  input Real value;
  input Real lower;
  input Real upper;
  output Real limited;
algorithm
  limited := min(max(value, lower), upper);
  annotation (Inline=true);
end clamp;
