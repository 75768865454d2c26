within DDFC.Network;
model Fault "Three-phase fault to ground"
  extends Interfaces.OneTerminal;
  parameter Types.PerUnit r = 0 "Fault resistance on the system base";
  parameter Types.PerUnit x = 1e-3 "Fault reactance on the system base";
  input Types.PerUnit applied = 0 "1 during the fault, otherwise 0";
equation
  terminal.iRe = applied*(r*terminal.vRe + x*terminal.vIm)/(r^2 + x^2);
  terminal.iIm = applied*(r*terminal.vIm - x*terminal.vRe)/(r^2 + x^2);
  annotation (Icon(graphics={
    Line(points={{0,60},{-30,0},{30,10},{0,-60}}, color={200,0,0})}));
end Fault;
