package Events "OpenIPSL's examples with a PMU and a load step; each keeps its own fault"
  partial model Added
    parameter Real stepMw = 0 "Added load from 1 s on";
    DDFC.ForOpenIPSL.LoadStep step(stepMw=if time < 1 then 0 else stepMw);
    DDFC.ForOpenIPSL.Pmu pmu;
  end Added;

  model TwoAreas
    extends OpenIPSL.Examples.TwoAreas.Two_Areas_PSSE;
    extends Added;
  equation
    connect(step.p, bus9.p);
    connect(pmu.p, bus6.p);
  end TwoAreas;

  model TwoAreasAvr
    extends OpenIPSL.Examples.TwoAreas.Two_Areas_PSSE_AVR;
    extends Added;
  equation
    connect(step.p, bus9.p);
    connect(pmu.p, bus6.p);
  end TwoAreasAvr;

  model TwoAreasPsat
    extends OpenIPSL.Examples.TwoAreas.Two_Areas_PSAT;
    extends Added;
  equation
    connect(step.p, bus9.p);
    connect(pmu.p, bus6.p);
  end TwoAreasPsat;

  model Ieee9
    extends OpenIPSL.Examples.IEEE9.IEEE_9_Buses;
    extends Added;
  equation
    connect(step.p, B5.p);
    connect(pmu.p, B7.p);
  end Ieee9;

  model Ieee14
    // The example leaves its start open. Unless told, OpenModelica moves these rotors off the power flow.
    extends OpenIPSL.Examples.IEEE14.IEEE_14_Buses(
      gen6(Syn5(delta(fixed=true))), gen8(Syn4(delta(fixed=true))));
    extends Added;
  equation
    connect(step.p, B9.p);
    connect(pmu.p, B2.p);
  end Ieee14;
end Events;
