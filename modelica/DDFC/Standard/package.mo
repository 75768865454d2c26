within DDFC;
package Standard "The standard models of PSS/E cases, from their published block diagrams"
  annotation (Documentation(info="<html>
<p>Parameters have the symbols of the diagrams and are on the unit's own base. Set-points follow
from the start, and a limit that the start lies beyond is moved to it. A lag below 2.5 ms is raised
to that, but a lead-lag with no time constants passes its input unchanged. Flags are 0 or 1.</p>
<p>These models start from a solved power flow and need no slack. Each source states its dispatch
and its bus voltage. Where those do not quite fit the network, the nearest machines take up the
difference, so the grid still starts at rest.</p>
</html>"));
end Standard;
