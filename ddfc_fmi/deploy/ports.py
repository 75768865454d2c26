"""The exported controller's parameters, inputs and outputs, and its translated law."""

import copy
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from ddfc_fmi.deploy.deployment import Deployment
from ddfc_fmi.deploy.law import RAMP_S, Law
from ddfc_fmi.deploy.translation.program import Program, translate
from ddfc_fmi.deploy.translation.python_statements import Fail, If, Register, apply
from ddfc_fmi.deploy.translation.translator import Translator
from ddfc_fmi.errors import InputError
from ddfc_fmi.study.controllers.table import kind_of

_LAW_MODULES = (
    "ddfc_fmi.control.",
    "ddfc_fmi.study.controllers.",
    "ddfc_fmi.deploy.law",
    "ddfc_fmi.deploy.input_watch",
)
_TINY, _HUGE = 1e-12, 1e12


class Port(NamedTuple):
    """A variable of the area or the IBR `owner`, or of the whole controller."""

    owner: str
    key: str
    unit: str
    description: str
    start: float = 0.0
    least: float = -_HUGE
    most: float = _HUGE

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}" if self.owner else self.key


ENABLE = Port("", "enable", "", "The set-points fade in and out with this", 1.0)


@dataclass(frozen=True)
class Exported:
    """The ports, in the order of the program's variables. The first input is `ENABLE`."""

    plan: Deployment
    parameters: list[Port]
    inputs: list[Port]
    outputs: list[Port]
    program: Program


def exported(plan: Deployment) -> Exported:
    """Translate a deployment, with its gains and limits left open."""
    # The log counts them, since it could not keep every name as text.
    names = _numbered("area", plan.grid.areas), _numbered("IBR", plan.grid.ibrs)
    Law(plan, print, names)  # whatever a study would refuse is refused in its words
    plan = replace(plan, kind=kind_of(plan.controller, guarded=False))
    areas, parameters = list(plan.grid.areas), _parameters(plan)
    inputs = [ENABLE]
    for area in areas:
        inputs.append(Port(area, "df_hz", "Hz", "Deviation of the frequency from nominal"))
        inputs.append(Port(area, "tie_mw", "MW", "Deviation of the export from its schedule"))
        if area in plan.areas_with_voltage:
            inputs.append(Port(area, "voltage_pu", "1", "Lowest voltage, per unit", 1.0))
    outputs = [
        Port(area, "estimate_mw", "MW", "Imbalance; positive is a deficit") for area in areas
    ]
    outputs += [Port(ibr, "setpoint_mw", "MW", "Change from dispatch") for ibr in plan.grid.ibrs]
    if local := list(plan.droops_mw_per_hz):
        if shared := set(local) & set(areas):
            raise InputError(
                f"{plan.grid.path}: ibrs.{min(shared)}: an area has this name too, and each needs "
                "an input df_hz; rename one"
            )
        inputs += [Port(ibr, "df_hz", "Hz", "The same at the IBR's own bus") for ibr in local]
        outputs += [Port(x, "local_mw", "MW", "To add at once to the set-point") for x in local]
        outputs += [Port(x, "relief_mw", "MW", "For AGC to add to its deficit") for x in areas]

    def make(translator: Translator, symbols: list[Register]) -> Any:
        given = {port[:2]: symbol for port, symbol in zip(parameters, symbols, strict=True)}
        for number, (port, symbol) in enumerate(zip(parameters, symbols, strict=True), 1):
            inside = apply("and", apply(">=", symbol, port.least), apply("<=", symbol, port.most))
            cause = f"parameter {number} ({port.key}) must be from {port.least:g} to {port.most:g}"
            translator.memory.block.append(If(apply("not", inside), [Fail(cause)], []))
        timing = given["", "ramp_s"], given["", "inner_delay_s"]

        def log(line: str) -> None:
            translator.memory.block.append(Fail(line, is_fatal=False))

        return translator.call(Law, _with_symbols(plan, given), log, names, *timing), given

    def step(translator: Translator, made: Any, symbols: list[Register]) -> Sequence[Any]:
        law, fixed = made
        given = {x[:2]: symbol for x, symbol in zip(inputs, symbols, strict=True)}
        for area, (key, rest) in product(areas, [("df_hz", "rest_hz"), ("tie_mw", "rest_mw")]):
            deviation = apply("-", given[area, key], fixed[area, rest])
            given[area, key] = translator.memory.frozen(deviation, key)
        measured = [
            [given.get((area, key), math.nan) for area in areas]
            for key in ("df_hz", "tie_mw", "voltage_pu")
        ]
        own_hz = [
            translator.memory.frozen(apply("-", symbol, fixed[ibr, "rest_hz"]), "df_hz")
            for ibr, symbol in zip(local, symbols[len(symbols) - len(local) :], strict=True)
        ]
        return list(translator.call(law.update, symbols[0], *measured, own_hz))

    are_positive = [port.least > 0 for port in parameters]
    try:
        program = translate(make, step, are_positive, len(inputs), _LAW_MODULES + plan.kind.modules)
    except Exception as error:
        if not plan.kind.modules:
            raise
        where = "".join(f", {note}" for note in getattr(error, "__notes__", [])[:1])
        raise InputError(
            f'controller "{plan.controller}" cannot be translated to C or Modelica: {error}{where}'
        ) from None
    return Exported(plan, parameters, inputs, outputs, program)


def _numbered(kind: str, names: Collection[str]) -> list[str]:
    return [f"{kind} {number}" for number in range(1, len(names) + 1)]


def _parameters(plan: Deployment) -> list[Port]:
    scenario = plan.scenario
    inner = "The part of the whole delay that is made inside, where the simulator has no channel"
    ports = [
        Port("", "ramp_s", "s", "Time to fade in or out", RAMP_S, 0),
        Port("", "inner_delay_s", "s", inner, 0, 0, plan.delay_s + 1e-9),
    ]
    if "activation_mw" in plan.kind.parameters:
        words = "Least estimate to act on; negative takes each area's own noise"
        stated = scenario.activation_mw
        ports.append(Port("", "activation_mw", "MW", words, -1 if stated is None else stated))
    for name in plan.grid.areas:
        ports.append(Port(name, "rest_hz", "Hz", "Taken off df_hz, as 60 off a whole frequency"))
        ports.append(Port(name, "rest_mw", "MW", "Taken off tie_mw, as the schedule off an export"))
        area = plan.design.areas[name]
        gains = [
            Port(name, "gain", "1", "The estimator's gain", area.gain, 0),
            Port(name, "inverse_gain", "1", "Filter gain", area.inverse_gain, 0, 1),
            Port(name, "jump_mw", "MW", "Least jump", area.jump_mw, _TINY, math.inf),
            Port(name, "restore_s", "s", "Each of the estimator's two lags", area.restore_s, 0),
        ]
        ports += [port for port in gains if port.key in plan.kind.parameters]
    for name, ibr in plan.grid.ibrs.items():
        ports.append(Port(name, "dispatch_mw", "MW", "Power at a set-point of 0", ibr.dispatch_mw))
        ports.append(Port(name, "min_mw", "MW", "Lowest power", ibr.min_mw))
        ports.append(Port(name, "max_mw", "MW", "Highest power", ibr.max_mw))
        if (droop := plan.droops_mw_per_hz.get(name)) is not None:
            ports.append(Port(name, "droop_mw_per_hz", "MW/Hz", "Beyond the deadband", droop, 0))
            ports.append(Port(name, "rest_hz", "Hz", "Taken off df_hz"))
        if ibr.energy_mwh:
            ports.append(Port(name, "energy_mwh", "MWh", "Energy each way", ibr.energy_mwh, _TINY))
    return ports


def _with_symbols(plan: Deployment, given: dict[tuple[str, str], Register]) -> Deployment:
    def opened(owner: str, table: Any) -> Any:
        table = copy.copy(table)
        for key in vars(table):
            if (owner, key) in given:
                vars(table)[key] = given[owner, key]
        return table

    areas = {name: opened(name, area) for name, area in plan.design.areas.items()}
    ibrs = {name: opened(name, ibr) for name, ibr in plan.grid.ibrs.items()}
    return replace(
        plan,
        design=plan.design.model_copy(update={"areas": areas}),
        grid=plan.grid.model_copy(update={"ibrs": ibrs}),
        scenario=opened("", plan.scenario),
        droops_mw_per_hz={name: given[name, "droop_mw_per_hz"] for name in plan.droops_mw_per_hz},  # type: ignore[misc]
    )
