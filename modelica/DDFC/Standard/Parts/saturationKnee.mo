within DDFC.Standard.Parts;
function saturationKnee "A of the curve S(e) e = B (e - A)^2 through two points"
  input Real e1;
  input Real s1;
  input Real e2;
  input Real s2;
  output Real knee;
algorithm
  knee := if e1*s1*e2*s2 > 0 and abs(e2*s2 - e1*s1) > 0 then
    (e1*sqrt(e2*s2) - e2*sqrt(e1*s1))/(sqrt(e2*s2) - sqrt(e1*s1)) else 0;
  annotation (Inline=true);
end saturationKnee;
