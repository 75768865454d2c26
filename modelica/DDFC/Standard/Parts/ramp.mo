within DDFC.Standard.Parts;
function ramp "0 up to `from`, 1 beyond `to`, and a straight line between"
  input Real value;
  input Real from;
  input Real to;
  output Real share;
algorithm
  share := min(max((value - from)/max(to - from, 1e-3), 0), 1);
  annotation (Inline=true);
end ramp;
