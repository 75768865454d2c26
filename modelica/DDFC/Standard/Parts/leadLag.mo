within DDFC.Standard.Parts;
function leadLag "Output of (1 + s lead)/(1 + s lag), whose state follows the input with lagTime(lag)"
  input Real signal;
  input Real state;
  input Real lead;
  input Real lag;
  output Real result;
algorithm
  result := state + (1 + (lead - lag)/lagTime(lag))*(signal - state);
  annotation (Inline=true);
end leadLag;
