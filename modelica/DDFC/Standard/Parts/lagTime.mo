within DDFC.Standard.Parts;
function lagTime "A time constant, raised to 2.5 ms so that a lag of 0 needs no other equations"
  input Real given;
  output Real used;
algorithm
  used := max(given, 0.0025);
  annotation (Inline=true);
end lagTime;
