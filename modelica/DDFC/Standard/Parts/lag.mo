within DDFC.Standard.Parts;
function lag "Output of 1/(1 + s period), whose state follows the input with lagTime(period); at 0 it is the input"
  input Real signal;
  input Real state;
  input Real period;
  output Real result;
algorithm
  result := state + (1 - period/lagTime(period))*(signal - state);
  annotation (Inline=true);
end lag;
