"""The Standard Library's TimeTable and CombiTimeTable, with equations of our own.

The library's call C, or search the table in a loop of unknown length. Here a block keeps its public
parameters and connectors, and its output is a polynomial in time whose coefficients are held from
one row to the next. So the table is read only at events, and a step costs the same at any length.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import syntax
from ddfc_fmi.export.frontend.arithmetic import (
    TIME,
    Value,
    binary,
    either,
    literal_names,
    operate,
)
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.flat_model import Equation, Operation, Variability
from ddfc_fmi.export.frontend.parsing import parse
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator

PACKAGE = "Modelica.Blocks.Sources"
BLOCKS = ("TimeTable", "CombiTimeTable")

_ENDS = """block Ends
  final parameter Real t_minScaled = if size(table, 1) > 0 then table[1, 1] else 0;
  final parameter Real t_maxScaled = if size(table, 1) > 0 then table[end, 1] else 0;
end Ends;"""
_NOW = Operation("reached", (), "Real", Variability.CONTINUOUS)
_END_SLACK_S = 1e-9  # so that a run may stop at the table's last time

_add, _subtract, _times, _over = (partial(binary, name) for name in "+-*/")

Piece = tuple[Value, ...]  # a polynomial's coefficients, from the constant on


def with_own_equations(block: syntax.ClassDefinition) -> syntax.ClassDefinition:
    """Return one of `BLOCKS` without its protected part, and with a `TableEquations`."""
    ends = parse(_ENDS, block.place.path).classes[0].elements
    contents = [
        replace(item, modification=ends[item.name].modification)
        if isinstance(item, syntax.Declaration) and item.name in ends
        else item
        for item in block.contents
        if not item.protected
    ]
    elements: dict[str, syntax.Element] = {
        item.name: item for item in contents if isinstance(item, syntax.Declaration)
    }
    clause = syntax.TableEquations(block.place, is_combi=block.name == "CombiTimeTable")
    section = syntax.ClassSection("equation", False, (clause,))
    return replace(block, contents=contents, elements=elements, classes=[], sections=[section])


def table_equations(
    evaluator: "Evaluator", clause: syntax.TableEquations, context: Context
) -> list[Equation]:
    """Return the equation of each output of a table."""
    place = clause.place

    def given(name: str) -> Value:
        return evaluator.value(syntax.Reference(place, (name,), ((),)), context)

    def known(value: Value) -> Value:
        return evaluator.parameters.force(value, context.effects)

    def choice(name: str) -> str:
        literal = known(given(name))
        return str(literal_names(literal.type)[literal - 1])

    name = context.scope.instance.name
    table, outputs, offsets = given("table"), *(arrays.elements(given(x)) for x in ("y", "offset"))
    columns, smoothness, beyond = [2], "LinearSegments", "LastTwoPoints"
    if clause.is_combi:
        if known(given("tableOnFile")):
            raise BeyondError(f"the table of {name} being in a file", "write it as table=[...]")
        columns = arrays.elements(known(given("columns")))
        smoothness, beyond = choice("smoothness"), choice("extrapolation")
    _check_sizes(name, table, columns, len(offsets))
    is_spline = "Derivative" in smoothness and len(table) > 2
    table = known(table) if is_spline else table
    times = list(table[:, 0])
    if len(times) == 1:
        beyond = "HoldLastPoint"
    _require_order(times, "<" if is_spline else "<=", beyond == "Periodic", context, place)
    if not clause.is_combi and len(times) > 1:
        context.require(binary("==", times[0], 0), "The table's first time must be 0", place)

    start_s = given("startTime")
    shift_s = given("shiftTime") if "shiftTime" in context.scope.names else start_s
    clock = _Clock(times, start_s, shift_s, given("timeScale"), beyond == "Periodic", place)
    is_strict = beyond == "NoExtrapolation"
    is_verbose = "verboseExtrapolation" in context.scope.names and given("verboseExtrapolation")
    if is_strict or (beyond != "Periodic" and known(is_verbose)):
        context.require(
            clock.is_within(), "The time is outside the table", place, warns=not is_strict
        )

    equations = []
    for output, column, offset in zip(outputs, columns, itertools.cycle(offsets), strict=False):
        values = list(table[:, column - 1])
        if is_spline:
            pieces = _cubics(np.array(times), np.array(values), smoothness)
        else:
            pieces = _lines(times, values, is_stepped=smoothness == "ConstantSegments")
        if beyond != "LastTwoPoints":
            pieces[0], pieces[-1] = (values[0],), (values[-1],)
        elif not clause.is_combi:  # a TimeTable that begins with a jump is already past it
            pieces[0] = (either(binary("<", *times[:2]), *values[:2]), *pieces[0][1:])
        equations.append(Equation(output, _add(offset, clock.follow(pieces)), place))
    return equations


def _check_sizes(name: str, table: Value, columns: list[int], n_offsets: int) -> None:
    if table.shape[0] < 1 or table.shape[1] < 2:
        raise InvalidError(f"{name}.table needs at least one row, with a time and a value")
    if outside := [column for column in columns if not 1 <= column <= table.shape[1]]:
        raise InvalidError(f"{name}.columns has {outside[0]}, but the table has no such column")
    if n_offsets not in (1, len(columns)):
        raise InvalidError(f"{name}.offset needs one value, or one for each of its columns")


def _require_order(
    times: list[Value], relation: str, is_periodic: bool, context: Context, place: Place
) -> None:
    pairs = [binary(relation, a, b) for a, b in itertools.pairwise(times)]
    pairs += [binary("<", times[0], times[-1])] if is_periodic else []
    in_order = arrays.total(pairs, "and", binary, True)
    message = "The times in the table's first column must increase"
    if in_order is False:
        raise InvalidError(f"{context.scope.instance.name}.table: its times must increase")
    context.require(in_order, message, place)


class _Clock:
    """Which piece applies when. Piece 0 lies before the first row, and piece k after row k."""

    def __init__(
        self,
        times: list[Value],
        start_s: Value,
        shift_s: Value,
        scale_s: Value,
        is_periodic: bool,
        place: Place,
    ) -> None:
        self._scale_s, self._place = scale_s, place
        self._first_s, self._last_s = (_add(shift_s, _times(scale_s, times[k])) for k in (0, -1))
        if is_periodic:
            period_s = _subtract(self._last_s, self._first_s)
            periods = operate("floor", "Real", _over(_subtract(_NOW, self._first_s), period_s))
            shift_s = _add(shift_s, _times(periods, period_s))
        position = _over(_subtract(_NOW, shift_s), scale_s)
        self._is_before = [binary("<", position, time) for time in times]
        self._waits = binary("<", _NOW, start_s)

        def instant_s(options: list[Value]) -> Value:
            return _add(shift_s, _times(scale_s, self._chosen(options)))

        end_s = instant_s([*times, times[-1] if is_periodic else math.inf])
        self._next_s = either(self._waits, start_s, end_s)
        self._elapsed = _over(_subtract(TIME, self._held(instant_s([times[0], *times]))), scale_s)

    def is_within(self) -> Value:
        """Return the condition that the table has not started, or covers the present time."""
        not_past = binary("<=", TIME, _add(self._last_s, _END_SLACK_S))
        return binary("or", self._waits, binary("and", binary(">=", _NOW, self._first_s), not_past))

    def follow(self, pieces: list[Piece]) -> Value:
        """Return the value of the present piece, or 0 before the start."""
        value: Value = 0.0
        for options in reversed(list(itertools.zip_longest(*pieces, fillvalue=0.0))):
            coefficient = self._held(either(self._waits, 0.0, self._chosen(options)))
            value = _add(coefficient, _times(value, self._elapsed))
        return value

    def _chosen(self, options: Sequence[Value], first: int = 0) -> Value:
        if len(options) == 1:
            return options[0]
        half = len(options) // 2
        early, late = (
            self._chosen(options[:half], first),
            self._chosen(options[half:], first + half),
        )
        return either(self._is_before[first + half - 1], early, late)

    def _held(self, value: Value) -> Value:
        return Operation("held", (value, self._next_s), "Real", Variability.DISCRETE, self._place)


def _lines(times: list[Value], values: list[Value], *, is_stepped: bool) -> list[Piece]:
    """Two rows with one time are a jump. Its piece is never chosen, nor continued beyond an end."""

    def slope(k: int) -> Value:
        return _over(_subtract(values[k + 1], values[k]), _subtract(times[k + 1], times[k]))

    def outer_slope(k: int) -> Value:
        return either(binary("<", times[k], times[k + 1]), slope(k), 0.0) if times[1:] else 0.0

    inner = [(y,) if is_stepped else (y, slope(k)) for k, y in enumerate(values[:-1])]
    return [(values[0], outer_slope(0)), *inner, (values[-1], outer_slope(len(times) - 2))]


def _cubics(times: np.ndarray, values: np.ndarray, smoothness: str) -> list[Piece]:
    from scipy import interpolate  # slow to import, and seldom needed

    spans = np.diff(times)
    secants = np.diff(values) / spans
    splines: dict[str, Callable[..., interpolate.PPoly]] = {
        "ContinuousDerivative": interpolate.Akima1DInterpolator,
        "ModifiedContinuousDerivative": partial(interpolate.Akima1DInterpolator, method="makima"),
        "MonotoneContinuousDerivative1": interpolate.PchipInterpolator,  # Fritsch and Butland's
    }
    if smoothness in splines:
        slopes = splines[smoothness](times, values)(times, 1)
    elif smoothness == "MonotoneContinuousDerivative2":  # Steffen (1990), equation 11
        before, after = secants[:-1], secants[1:]
        parabola = (before * spans[1:] + after * spans[:-1]) / (spans[:-1] + spans[1:])
        least = np.min(np.abs([before, after, parabola / 2]), axis=0)
        slopes = np.pad((np.sign(before) + np.sign(after)) * least, 1)
    else:
        raise BeyondError(f"the smoothness {smoothness}")
    if smoothness.startswith("Monotone"):
        slopes[[0, -1]] = secants[[0, -1]]
    inner = interpolate.CubicHermiteSpline(times, values, slopes).c[::-1].T.tolist()
    first, last = ((float(values[k]), float(slopes[k])) for k in (0, -1))
    return [first, *map(tuple, inner), last]
