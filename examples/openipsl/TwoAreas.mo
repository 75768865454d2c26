model TwoAreas "OpenIPSL's two-area example with its fault put off, and with batteries and meters"
  extends OpenIPSL.Examples.TwoAreas.Two_Areas_PSSE_AVR(pwFault(t1=1e9, t2=1e9));
  input Real westMw(start=0), eastMw(start=0), loadMw(start=0);
  DDFC.ForOpenIPSL.Battery west(ratingMva=200, setpointMw=westMw), east(ratingMva=200, setpointMw=eastMw);
  DDFC.ForOpenIPSL.LoadStep step(stepMw=loadMw);
  DDFC.ForOpenIPSL.Pmu westPmu, eastPmu;
equation
  connect(west.p, bus6.p);
  connect(east.p, bus10.p);
  connect(step.p, bus9.p);
  connect(westPmu.p, bus6.p);
  connect(eastPmu.p, bus10.p);
  annotation (experiment(Tolerance=1e-8));
end TwoAreas;
