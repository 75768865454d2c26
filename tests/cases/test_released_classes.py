"""A model that wires the standard classes itself, as release 15ab1de had them, keeps its values."""

import pytest

from validation.open_loop import Change, simulate
from validation.public_cases import fmu_of_text

TEXT = """
model Grid
  import DDFC.Standard;
  model OwnExciter
    extends DDFC.Standard.Parts.PartialDcExciter(ke=0);
  equation
    drivePu = 2*errorPu;
    supplyPu = 1;
  end OwnExciter;
  extends DDFC.Standard.Parts.PartialCase;
  inner DDFC.System system(frameSpeedDeviation=machine.speedDeviation);
  input Real step(start=0);
  Standard.GENROU machine(s10=0.1, s12=0.4);
  OwnExciter exciter;
  Standard.IEEEG1 governor;
  Standard.IEEEST stabiliser(ks=2);
  Standard.REGCA1 converter(iqrMax=0, iqrMin=0);
  Standard.REECB1 electrical(kqv=2);
  Standard.Transformer transformer(x=0.05, tap=1.02);
  Standard.Load load(demandMw=80, demandMvar=10, stepMw=step);
initial equation
  machine.eRe = 1.05;
  machine.eIm = 0.15;
  converter.activeCurrentPu = 0.2;
  converter.reactiveCurrentPu = 0.05;
equation
  connect(machine.terminal, transformer.from);
  connect(load.terminal, transformer.to);
  connect(converter.terminal, transformer.to);
  machine.trip = 0;
  machine.mechanicalPu = governor.powerPu;
  machine.fieldVoltagePu = exciter.fieldVoltagePu;
  exciter.voltagePu = machine.voltagePu;
  exciter.fieldCurrentPu = machine.fieldCurrentPu;
  exciter.stabiliserPu = stabiliser.signalPu;
  governor.speedDeviation = machine.speedDeviation;
  governor.torquePu = machine.torquePu;
  stabiliser.speedDeviation = machine.speedDeviation;
  stabiliser.powerPu = machine.powerPu;
  stabiliser.mechanicalPu = governor.powerPu;
  stabiliser.voltagePu = machine.voltagePu;
  converter.trip = 0;
  converter.activeOrderPu = electrical.activeOrderPu;
  converter.reactiveOrderPu = electrical.reactiveOrderPu;
  electrical.voltagePu = converter.voltagePu;
  electrical.powerPu = converter.powerPu;
  electrical.reactivePowerPu = converter.reactivePowerPu;
  electrical.activeCurrentPu = converter.activeCurrentPu;
  electrical.reactiveCurrentPu = converter.reactiveCurrentPu;
  electrical.powerChangePu = 0;
  electrical.reactiveChangePu = 0;
end Grid;
"""
# What that release gives 2 s after a step of 10 MW.
RELEASED = {
    "machine.speedDeviation": -0.0122222,
    "exciter.regulatorPu": 0.0744698,
    "governor.powerPu": 0.674335,
    "stabiliser.signalPu": -0.021568,
    "converter.reactiveCurrentPu": 0.0497121,
}


def test_it_builds_and_gives_the_values_of_the_release():
    trace = simulate(fmu_of_text(TEXT), list(RELEASED), 2, [Change("step", 10)])
    assert trace.iloc[-1].to_dict() == pytest.approx(RELEASED, rel=1e-3)
