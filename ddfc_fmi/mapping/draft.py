"""Writing a first grid map for an FMU, with every guess marked."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ddfc_fmi.fmi.model_description import Description
from ddfc_fmi.fmi.variables import Variable
from ddfc_fmi.mapping.guessing import Guesses, guess, is_power, words
from ddfc_fmi.plant import units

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
        f"fmu = {_quoted(location.as_posix())}",
        f"nominal_hz = {guesses.nominal_hz or 50:g}  # GUESS"
        + ("" if guesses.nominal_hz else ": 50 or 60"),
        f'base_mva = {guesses.base_mva or 100:g}  # GUESS: used only for powers in "pu"',
        "# settle_s = 10  # time to run first, if the model does not start flat",
        *_areas(guesses, start_values),
        *_ibrs(guesses),
        *_inputs(guesses),
    ]
    if guesses.unused:
        lines += ["", "# Outputs that may also be of use:"]
        lines += [f"#   {_quoted(variable.name)}" for variable in guesses.unused[:_MAX_LISTED]]
    return "\n".join(lines) + "\n"


def _areas(guesses: Guesses, start_values: Mapping[str, float]) -> Iterator[str]:
    if not guesses.areas:
        yield "\n[areas.area1]"
        yield 'frequency = { variable = "?", unit = "Hz" }  # GUESS: no frequency was found'
    for area in guesses.areas:
        start = start_values.get(area.frequency.name, math.nan)
        declared = units.as_in_a_map(area.frequency.unit)
        unit = units.fitting_unit(start, guesses.nominal_hz or 50) or declared
        mark = "GUESS" if unit else "GUESS: the unit too (Hz, rad/s or pu)"
        yield f"\n[areas.{area.name}]"
        yield f"frequency = {_signal(area.frequency, unit or 'Hz')}  # {mark}"
        if area.ties:
            yield "ties = [  # sign must make power that leaves the area positive"
            for tie, sign in area.ties:
                entry = _signal(tie, _power_unit(tie), f", sign = {sign}")
                yield f"  {entry},  # {_mark(tie, 'area and sign')}"
            yield "]"
        elif len(guesses.areas) > 1:
            yield '# ties = [{ variable = "?", unit = "MW", sign = 1 }]  # GUESS: none was found'


def _ibrs(guesses: Guesses) -> Iterator[str]:
    if not guesses.ibrs:
        yield "\n# GUESS: no set-point was found. Move one here from the inputs below."
        yield "# [ibrs.battery]"
        yield f"# area = {_quoted(guesses.areas[0].name if guesses.areas else 'area1')}"
        yield '# setpoint = { variable = "?", unit = "MW", absolute = false }'
        yield f"# min_mw = {-_HEADROOM_MW}\n# max_mw = {_HEADROOM_MW}"
    taken: set[str] = set()
    for setpoint, power, area in guesses.ibrs:
        unit = _power_unit(setpoint)
        dispatch_mw = setpoint.start_value() * units.mw_per(unit, guesses.base_mva or 100)
        absolute = f", absolute = {str(dispatch_mw != 0).lower()}"
        yield f"\n[ibrs.{_key(setpoint, taken)}]"
        yield f"area = {_quoted(area)}  # GUESS"
        yield f"setpoint = {_signal(setpoint, unit, absolute)}  # {_mark(setpoint, '')}"
        if power:
            yield f"power = {_signal(power, _power_unit(power))}  # {_mark(power, '')}"
        yield f"dispatch_mw = {dispatch_mw:.12g}  # GUESS: from the input's start value"
        yield f"min_mw = {dispatch_mw - _HEADROOM_MW:.12g}  # GUESS: put the device's limits here"
        yield f"max_mw = {dispatch_mw + _HEADROOM_MW:.12g}  # GUESS"


def _inputs(guesses: Guesses) -> Iterator[str]:
    taken: set[str] = set()
    for variable in guesses.inputs:
        yield f"\n[inputs.{_key(variable, taken)}]"
        yield f"variable = {_quoted(variable.name)}"
        if is_power(variable):
            yield f'unit = "{_power_unit(variable)}"  # {_mark(variable, "that it is a power")}'


def _power_unit(variable: Variable) -> str:
    unit = units.as_in_a_map(variable.unit)
    return unit if unit in units.POWER_UNITS else "MW"


def _mark(variable: Variable, doubt: str) -> str:
    doubts = [doubt] * bool(doubt) + ["the FMU declares no unit"] * (not variable.unit)
    return "GUESS" + (f": {'; '.join(doubts)}" if doubts else "")


def _signal(variable: Variable, unit: str, more: str = "") -> str:
    return f'{{ variable = {_quoted(variable.name)}, unit = "{unit}"{more} }}'


def _key(variable: Variable, taken: set[str]) -> str:
    key = "_".join(words(variable.name)) or "input"
    while key in taken:
        key += "_"
    taken.add(key)
    return key


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
