within DDFC.Standard.Parts;
function exponentialSaturation "S(e) = S(1.0) e^x through the points at 1.0 and 1.2; 0 if either is 0"
  input Real e;
  input Real s10;
  input Real s12;
  output Real share;
algorithm
  share := (if s12 > 0 then s10 else 0)*exp(log(max(s12, 1e-9)/max(s10, 1e-9))/log(1.2)*log(max(e, 0.01)));
  annotation (Inline=true);
end exponentialSaturation;
