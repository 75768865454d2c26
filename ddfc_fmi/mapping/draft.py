"""Writing a first grid map for an FMU, with every guess marked."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ddfc_fmi.fmi.model_description import Description
from ddfc_fmi.fmi.variables import Variable
from ddfc_fmi.mapping.guessing import Guesses, guess, is_power, stated_unit, words
from ddfc_fmi.plant import units
from ddfc_fmi.toml_text import toml, toml_key

_MAX_LISTED = 40
_HEADROOM_MW = 10


def draft_map(fmu: Description, path: Path, start_values: Mapping[str, float]) -> str:
    """Return the text of a grid map that will be stored at `path`."""
    guesses = guess(fmu, start_values)
    try:
        location = Path(os.path.relpath(fmu.path.resolve(), path.resolve().parent))
    except ValueError:  # on another Windows drive
        location = fmu.path.resolve()
    if location.parts.count("..") > 1:
        location = fmu.path.resolve()
    lines = [
        "# A draft grid map. Check each line marked GUESS, then run `ddfc verify` on this file.",
        "# `ddfc inspect FILE.fmu --search WORDS` finds other variables.",
        f"fmu = {toml(location.as_posix())}",
        f"nominal_hz = {guesses.nominal_hz or 50:g}  # GUESS"
        + ("" if guesses.nominal_hz else ": 50 or 60"),
        f'base_mva = {guesses.base_mva or 100:g}  # GUESS: used only for powers in "pu"',
        "# settle_s = 10  # time to run first, if the model does not start flat",
        *_areas(guesses, start_values),
        *_flows(guesses),
        *_ibrs(guesses),
        *_inputs(guesses),
    ]
    if guesses.unused:
        lines += ["", "# Variables that may also be of use:"]
        lines += [f"#   {toml(variable.name)}" for variable in guesses.unused[:_MAX_LISTED]]
    return "\n".join(lines) + "\n"


def _areas(guesses: Guesses, start_values: Mapping[str, float]) -> Iterator[str]:
    if not guesses.areas:
        yield "\n[areas.area1]"
        yield 'frequency = { variable = "?", unit = "Hz" }  # GUESS: no frequency was found'
    for area in guesses.areas:
        yield f"\n[areas.{toml_key(area.name)}]"
        entries = [_frequency(*pair, guesses, start_values) for pair in area.frequencies]
        if len(entries) == 1:
            yield "frequency = {}  # {}".format(*entries[0])
        else:
            yield "frequency = [  # GUESS: all in one area; move some to areas of their own"
            yield from (f"  {entry},  # {mark}" for entry, mark in entries)
            yield "]"
        if area.ties:
            yield "ties = [  # sign must make power that leaves the area positive"
            for tie, sign in area.ties:
                entry = _signal(tie, _power_unit(stated_unit(tie)), sign=sign)
                yield f"  {entry},  # {_mark(stated_unit(tie), 'area and sign')}"
            yield "]"
        elif len(guesses.areas) > 1:
            yield '# ties = [{ variable = "?", unit = "MW", sign = 1 }]  # GUESS: fill this in'


def _frequency(
    variable: Variable, weight: float, guesses: Guesses, start_values: Mapping[str, float]
) -> tuple[str, str]:
    """Return a frequency's entry, and its mark."""
    start, stated = start_values.get(variable.name, math.nan), stated_unit(variable)
    unit = units.fitting_unit(start, guesses.nominal_hz or 50) or stated
    usual = "pu" if "speed" in words(variable.name) else "Hz"
    entry = _signal(variable, unit or usual, weight=None if weight == 1 else float(f"{weight:.6g}"))
    return entry, "GUESS" if unit else "GUESS: the unit too (Hz, rad/s or pu)"


def _flows(guesses: Guesses) -> Iterator[str]:
    if guesses.flows:
        yield "\n# Flows in lines. Put those between areas in the ties of both, with the sign that"
        yield "# makes power that leaves the area positive. P12 flows from a line's pin p to pin n."
    for flow in guesses.flows[:_MAX_LISTED]:
        yield f"#   {_signal(flow, _power_unit(stated_unit(flow)), sign=1)},"
    if (more := len(guesses.flows) - _MAX_LISTED) > 0:
        yield f"#   and {more:,} more"


def _ibrs(guesses: Guesses) -> Iterator[str]:
    if not guesses.ibrs:
        yield "\n# GUESS: no set-point was found. Move one here from the inputs below."
        yield "# [ibrs.battery]"
        yield f"# area = {toml(guesses.areas[0].name if guesses.areas else 'area1')}"
        yield '# setpoint = { variable = "?", unit = "MW", absolute = false }'
        yield f"# min_mw = {-_HEADROOM_MW}\n# max_mw = {_HEADROOM_MW}"
    taken: set[str] = set()
    for ibr in guesses.ibrs:
        unit = _power_unit(ibr.unit)
        dispatch_mw = ibr.setpoint.start_value() * units.mw_per(unit, guesses.base_mva or 100)
        setpoint = _signal(ibr.setpoint, unit, absolute=bool(dispatch_mw))
        yield f"\n[ibrs.{_key(ibr.setpoint, taken)}]"
        yield f"area = {toml(ibr.area or '?')}  # GUESS" + ": fill this in" * (not ibr.area)
        yield f"setpoint = {setpoint}  # {_mark(ibr.unit)}"
        if ibr.power:
            stated = stated_unit(ibr.power)
            yield f"power = {_signal(ibr.power, _power_unit(stated))}  # {_mark(stated)}"
        yield f"dispatch_mw = {dispatch_mw:.12g}  # GUESS: from the input's start value"
        yield f"min_mw = {dispatch_mw - _HEADROOM_MW:.12g}  # GUESS: put the device's limits here"
        yield f"max_mw = {dispatch_mw + _HEADROOM_MW:.12g}  # GUESS"


def _inputs(guesses: Guesses) -> Iterator[str]:
    taken: set[str] = set()
    for variable in guesses.inputs:
        yield f"\n[inputs.{_key(variable, taken)}]"
        yield f"variable = {toml(variable.name)}"
        if is_power(variable):
            stated = stated_unit(variable)
            yield f'unit = "{_power_unit(stated)}"  # {_mark(stated, "that it is a power")}'


def _power_unit(stated: str) -> str:
    return stated if stated in units.POWER_UNITS else "MW"


def _mark(stated: str, doubt: str = "") -> str:
    doubts = [doubt] * bool(doubt) + ["the FMU declares no unit"] * (not stated)
    return "GUESS" + (f": {'; '.join(doubts)}" if doubts else "")


def _signal(variable: Variable, unit: str, **more: object) -> str:
    return toml({"variable": variable.name, "unit": unit, **more})


def _key(variable: Variable, taken: set[str]) -> str:
    key = "_".join(words(variable.name)) or "input"
    while key in taken:
        key += "_"
    taken.add(key)
    return toml_key(key)
