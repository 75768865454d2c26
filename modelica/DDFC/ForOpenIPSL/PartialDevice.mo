within DDFC.ForOpenIPSL;
partial model PartialDevice "Puts whatever is connected to its adapter's terminal behind an OpenIPSL pin"
  outer Bases SysData;
  Pin p annotation (Placement(transformation(extent={{-10,90},{10,110}})));
protected
  model Adapter "Renames the phasors"
    Pin p annotation (Placement(transformation(extent={{-10,90},{10,110}})));
    Interfaces.Terminal terminal annotation (Placement(transformation(extent={{-10,-110},{10,-90}})));
  equation
    terminal.vRe = p.vr;
    terminal.vIm = p.vi;
    terminal.iRe + p.ir = 0;
    terminal.iIm + p.ii = 0;
    annotation (Icon(graphics={Line(points={{0,100},{0,-100}})}));
  end Adapter;

  inner System system(baseMva=SysData.S_b/1e6, nominalHz=SysData.fn)
    annotation (Placement(transformation(extent={{-90,70},{-70,90}})));
  Adapter adapter annotation (Placement(transformation(extent={{-10,40},{10,60}})));
equation
  connect(p, adapter.p) annotation (Line(points={{0,100},{0,60}}));
  annotation (Icon(graphics={
    Line(points={{0,100},{0,60}}),
    Text(extent={{-150,-110},{150,-70}}, textString="%name")}));
end PartialDevice;
