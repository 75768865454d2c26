within DDFC.Standard.Parts;
function rectified "VE FEX(IN): a rectifier's voltage under load, in its three modes of commutation"
  input Real source "VE";
  input Real load "KC times the field current";
  output Real voltage;
algorithm
  voltage := if load <= sqrt(3)/4*source then source - max(load, 0)/sqrt(3)
    elseif load < 0.75*source then sqrt(max(0.75*source^2 - load^2, 1e-12))
    else sqrt(3)*max(source - load, 0);
  annotation (Inline=true);
end rectified;
