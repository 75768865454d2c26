within DDFC.Grids.Parts;
model RingArea "Nine-bus area with the units of area 2 of the three-area grid, and a tie to the next"
  parameter Boolean slack = false annotation (Evaluate=true);
  input Types.ActivePower setpointMw "Shared equally by the two IBRs";
  input Types.ActivePower stepMw "Added load at bus 2";
  Interfaces.Terminal previous annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Interfaces.Terminal next annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  NineBusArea network(step2=stepMw);
  TieLine tie;
  Plant247 g1(dispatchMw=71.99, slack=slack);
  Plant192 g2(dispatchMw=133);
  Sources.WindTurbine wt(dispatchMw=85, voltageSetpointPu=1.025);
  Sources.Inverter ibr1(dispatchMw=20, setpointMw=setpointMw/2);
  Sources.Inverter ibr2(dispatchMw=10, setpointMw=setpointMw/2);
  Network.Svc svc;
equation
  connect(previous, network.ring6);
  connect(network.ring4, tie.from);
  connect(tie.to, next);
  connect(g1.terminal, network.source1);
  connect(ibr1.terminal, network.source1);
  connect(g2.terminal, network.source3);
  connect(wt.terminal, network.source5);
  connect(ibr2.terminal, network.source5);
  connect(svc.terminal, network.ring2);
end RingArea;
