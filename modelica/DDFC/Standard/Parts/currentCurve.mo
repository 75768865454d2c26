within DDFC.Standard.Parts;
function currentCurve "A current limit by voltage: straight lines through four points, level beyond them"
  input Real voltage;
  input Real vs[4] "Rising; points that are not used come last, as 0";
  input Real is[4];
  output Real limit "Far out of reach if there are no points";
algorithm
  limit := if max(vs[1], vs[2]) > 0 or is[1] > 0 then is[1] else 1e3;
  for i in 1:3 loop
    limit := limit + (if vs[i + 1] >= vs[i] and vs[i + 1] > 0 then is[i + 1] - is[i] else 0)
      *ramp(voltage, vs[i], vs[i + 1]);
  end for;
end currentCurve;
