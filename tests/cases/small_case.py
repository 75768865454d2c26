"""A lossless case of two buses with any units, and running it to where it settles."""

from dataclasses import dataclass

from ddfc_fmi import import_case
from ddfc_fmi.export import build_fmu
from tests.cases.support import written
from validation.open_loop import Change, simulate

GENROU = "'GENROU' ID 6 0.04 0.8 0.06 5 0 1.8 1.7 0.3 0.5 0.25 0.15 0 0"
SEXS = "'SEXS' ID 0.1 10 100 0.1 -4 5"
TGOV1 = "'TGOV1' ID 0.05 0.4 1 0 2 6 0"
MACHINE = (GENROU, SEXS)


@dataclass
class Generator:
    mw: float
    mva: float
    records: tuple[str, ...] = MACHINE
    wind: int = 0
    baseload: int = 0
    most_mw: float | None = None


# One unit that trips with 100 MW, and one with 8,000 MW of response for each per unit of speed.
TRIPPED, GOVERNED = Generator(100, 200), Generator(50, 400, (*MACHINE, TGOV1))


def texts_of(*units, more_dyr="", reactance_pu=0.02):
    """Return RAW 35 and DYR text. Unit n is `1_n` for the first two, and `2_n` for the others."""
    buses = [1 + (index > 1) for index in range(len(units))]
    raw = [
        "0, 100, 35, 0, 0, 60\nTwo buses\n\n0",
        "1, 'PLANT', 230, 3\n2, 'TOWN', 230, 2\n0",
        f"2, '1', 1, 1, 1, {sum(unit.mw for unit in units)}, 0\n0\n0",
    ]
    dyr = []
    for number, (bus, unit) in enumerate(zip(buses, units, strict=True), 1):
        raw.append(
            f"{bus}, '{number}', {unit.mw}, 0, {unit.mva / 2}, {-unit.mva / 2}, 1, 0, 0,"
            f" {unit.mva}, 0, 0.25, 0, 0, 1, 1, 100, {unit.most_mw or unit.mva}, 0,"
            f" {unit.baseload}, 1, 1, 0, 1, 0, 1, 0, 1, {unit.wind}"
        )
        dyr += [f"{bus} {record.replace(' ID', f' {number}')} /" for record in unit.records]
    raw.append(f"0\n1, 2, '1', 0, {reactance_pu}, 0\n0\nQ\n")
    return "\n".join(raw), "\n".join([*dyr, more_dyr])


def imported(folder, *units, more_dyr="", reactance_pu=0.02, **options):
    files = written(folder, *texts_of(*units, more_dyr=more_dyr, reactance_pu=reactance_pu))
    return import_case(*files, out=folder / "grid", **options)


def after_the_trip(case, duration_s, signals=("df[1]",), **parameters):
    """Trip the first unit, with the load at constant power."""
    fmu = build_fmu(case.modelica, "Grid")
    parameters = {"loadPowerShare": 1, **parameters}
    return simulate(fmu, list(signals), duration_s, [Change("trip_1_1", 1)], parameters=parameters)
