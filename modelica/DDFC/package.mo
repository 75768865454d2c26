within;
package DDFC "Event-free phasor models of power grids for frequency control studies"
  annotation (Documentation(info="<html>
<p>Every model needs an <code>inner DDFC.System system</code> and one slack source. The initial
equations are the power flow: each device states its power or voltage and derives its states and
set-points from the result. Inputs are changes from that start and must be zero there.</p>
<p>Terminals are per unit on the system base, with current positive into the component. Inside a
device, <code>Pu</code> means per unit on the device's own base. Speeds named
<code>Deviation</code> are zero at nominal frequency.</p>
</html>"));
end DDFC;
