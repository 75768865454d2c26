within DDFC.Standard.Parts;
function saturationGain "B of the curve S(e) e = B (e - A)^2; 0 if any of the data is 0"
  input Real e1;
  input Real s1;
  input Real e2;
  input Real s2;
  output Real gain;
algorithm
  gain := if e1*s1*e2*s2 > 0 and abs(e2 - e1) > 0 then ((sqrt(e2*s2) - sqrt(e1*s1))/(e2 - e1))^2 else 0;
  annotation (Inline=true);
end saturationGain;
