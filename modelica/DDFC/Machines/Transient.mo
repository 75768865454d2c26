within DDFC.Machines;
model Transient "Two-axis machine, fourth order"
  extends PartialMachine(final xdStator=xd1, final xqStator=xq1);
equation
  ed = ed1;
  eq = eq1;
  td01*der(eq1) = fieldVoltagePu - eq1 - (xd - xd1)*id;
  tq01*der(ed1) = -ed1 + (xq - xq1)*iq;
end Transient;
