within DDFC.Functions;
function limitedRate "Rate of a state with non-windup limits, which it meets with a lag of 10 ms"
  input Real rate "Rate without limits";
  input Real state;
  input Real lower;
  input Real upper;
  output Real limited;
algorithm
  limited := min(max(rate, (lower - state)/0.01), (upper - state)/0.01);
  annotation (Inline=true);
end limitedRate;
