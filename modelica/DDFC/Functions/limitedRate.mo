within DDFC.Functions;
function limitedRate "Rate of a state with non-windup limits, which it meets with a lag of 2.5 ms"
  input Real rate "Rate without limits";
  input Real state;
  input Real lower;
  input Real upper;
  output Real limited;
algorithm
  limited := min(max(rate, (lower - state)/0.0025), (upper - state)/0.0025);
  annotation (Inline=true);
end limitedRate;
