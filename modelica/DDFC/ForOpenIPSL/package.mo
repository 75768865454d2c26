within DDFC;
package ForOpenIPSL "Devices that connect to an OpenIPSL grid, without depending on that library"
  annotation (Documentation(info="<html>
<p>Modelica matches connectors and <code>outer</code> components by their structure. So these devices
join any OpenIPSL pin, and take the base power and the nominal frequency from the grid's own
<code>inner SysData</code>. They need no <code>DDFC.System</code>.</p>
<p>With their inputs at zero and no dispatch they draw no current at nominal frequency, so the grid's
stored power flow still holds.</p>
</html>"));
end ForOpenIPSL;
