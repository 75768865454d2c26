within DDFC.Interfaces;
partial model OneTerminal "Device connected to one bus"
  outer DDFC.System system;
  Terminal terminal annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Types.PerUnit voltagePu(start=1) = sqrt(terminal.vRe^2 + terminal.vIm^2) "Bus voltage";
  Types.ActivePower powerMw = -system.baseMva*(terminal.vRe*terminal.iRe + terminal.vIm*terminal.iIm)
    "Delivered to the grid";
  Types.ReactivePower reactiveMvar = -system.baseMva*(terminal.vIm*terminal.iRe - terminal.vRe*terminal.iIm)
    "Delivered to the grid";
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end OneTerminal;
