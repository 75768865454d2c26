within DDFC.Standard.Parts;
function heldRate "Rate of a PI regulator's integrator, which stops while the regulator is at a limit"
  input Real rate "Rate without limits";
  input Real wish "The regulator's output without limits";
  input Real lower;
  input Real upper;
  output Real held;
algorithm
  held := min(max(rate, min(lower - wish, 0)/lagTime(0)), max(upper - wish, 0)/lagTime(0));
  annotation (Inline=true);
end heldRate;
