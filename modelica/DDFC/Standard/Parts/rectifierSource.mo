within DDFC.Standard.Parts;
function rectifierSource "The inverse of rectified: the VE that gives a voltage under a load"
  input Real voltage;
  input Real load "KC times the field current";
  output Real source;
algorithm
  source := if load <= voltage/sqrt(3) then voltage + max(load, 0)/sqrt(3)
    elseif load < sqrt(3)*voltage then sqrt((voltage^2 + load^2)/0.75)
    else voltage/sqrt(3) + load;
  annotation (Inline=true);
end rectifierSource;
