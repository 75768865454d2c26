"""The controllers that other packages register."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ddfc_fmi.config import Table, validate
from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.errors import RunError
from ddfc_fmi.report.looks import Look
from ddfc_fmi.study.controllers.kind import AreaSetup, ControllerKind
from ddfc_fmi.study.scenario.sample_times import Clock

ENTRY_POINT_GROUP = "ddfc_fmi.estimators"


@dataclass(frozen=True)
class AreaData:
    """All that a registered estimator is told about its area.

    Attributes:
        name: The area's name in the grid map.
        sample_s: The period at which `update` is called.
        delay_s: From a measurement to its set-point reaching the IBRs.
        net_injection_mw: The probing record: IBR set-points less tie export, shape (T - 1,),
            from each sample to the next. Empty for an estimator that needs the design.
        df_hz: The probing record's frequency deviation, shape (T,), or empty.
        response: For one that needs the design, the fitted `inertia_mws_per_hz`,
            `damping_mw_per_hz`, and `lags_s` with their `lag_weights_mw_per_hz`.
    """

    name: str
    sample_s: float
    delay_s: float
    net_injection_mw: Array
    df_hz: Array
    response: Response | None = field(default=None, kw_only=True)


class _Traits(Table):
    """What a factory may say of itself, in a dict named `ddfc_traits`."""

    needs: Literal["record", "design"] = "record"
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] | None = None
    meters: Literal["channel", "local"] = "channel"
    strict: bool = False
    reads_voltage: bool = False
    linear: bool = False


@cache
def entries() -> dict[str, EntryPoint]:
    """Find other packages' estimators, without importing them."""
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def described(entry: EntryPoint) -> str:
    return f"Registered as {entry.value}"


def kind_of_entry(entry: EntryPoint, *, guarded: bool = True) -> ControllerKind:
    """Return a registered controller's row. An export needs its estimator not to be `guarded`."""
    place = f'controller "{entry.name}" ({entry.value})'
    try:
        given = getattr(entry.load(), "ddfc_traits", {})
    except Exception:  # making the estimator fails in the same way, and says so
        given = {}
    traits = validate(_Traits, given, f"{place}: ddfc_traits")
    return ControllerKind(
        described(entry),
        partial(_Guarded, place, entry) if guarded else partial(_bare, entry),
        look=Look(traits.colour) if traits.colour else None,
        exportable=traits.needs == "design" and traits.meters == "channel",
        modules=(entry.module.partition(".")[0],),
        **traits.model_dump(exclude={"colour"}),
    )


def _bare(entry: EntryPoint, area: AreaSetup) -> Estimator:
    sample_s = area.scenario.sample_s
    net_injection_mw, df_hz = area.record or (np.zeros(0), np.zeros(0))
    factory: Callable[[AreaData], Estimator] = entry.load()
    return factory(
        AreaData(
            area.name,
            sample_s,
            Clock(sample_s).time(area.delay),
            net_injection_mw.copy(),
            df_hz.copy(),
            response=area.design.response if area.design else None,
        )
    )


class _Guarded:
    """Another package's estimator, whose failures are reported under its name."""

    holding: bool | None = None

    def __init__(self, place: str, entry: EntryPoint, area: AreaSetup) -> None:
        self._place = f"{place} in {area.name}"
        with self._blamed():
            self._estimator = _bare(entry, area)
            self._update = self._estimator.update

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        with self._blamed():
            if self.holding is not None:
                setattr(self._estimator, "holding", self.holding)  # noqa: B010
            return float(self._update(net_injection_mw, df_hz))

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RunError(f"{self._place}: {type(error).__name__}: {error}") from error
