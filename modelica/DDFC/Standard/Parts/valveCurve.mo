within DDFC.Standard.Parts;
function valveCurve "Straight lines through five points, and on beyond them; x itself if there are none"
  input Real x;
  input Real xs[5] "Rising; points that are not used come last, as 0";
  input Real ys[5];
  output Real y;
algorithm
  // Below its first point the curve goes to the origin, unless it starts on an axis.
  y := if xs[2] <= xs[1] then x elseif xs[1]*ys[1] > 0 then x*ys[1]/max(xs[1], 1e-9)
    else ys[1] + (x - xs[1])*(ys[2] - ys[1])/max(xs[2] - xs[1], 1e-9);
  for i in 1:4 loop
    y := if xs[i + 1] > xs[i] and x > xs[i] then
      ys[i] + (x - xs[i])*(ys[i + 1] - ys[i])/max(xs[i + 1] - xs[i], 1e-9) else y;
  end for;
end valveCurve;
