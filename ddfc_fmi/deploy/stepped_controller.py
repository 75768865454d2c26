"""The controller as a Python object, for a simulator that Python steps."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from ddfc_fmi.deploy.deployment import deployment
from ddfc_fmi.deploy.law import Law
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.study.design.grid_design import Design


class Controller:
    """The whole scheme, to be stepped every `sample_s`. It starts at rest.

    Args:
        design: A design, or its file.
        grid: A grid map, or a bundled grid's name. It need not name an FMU.
        controller: "data-layered", which is recommended, or another that `ddfc export` takes.
        delay_s: The whole delay outside this object, measurement plus command. By default the one
            that the design's margin was measured for, or else 0.6 s.
        area: Control only this area, with no support from others.
        settings: Scenario keys that shape the controller, such as `{"allocator": "participation"}`.

    Attributes:
        sample_s: The design's sample period, or the local period if there is a local layer. The
            areas' meters are then read at the first step of each of the design's samples.
        estimates_mw: Each area's imbalance after the latest step; positive is a deficit.
        local_mw: The power that each IBR adds to its set-point, without passing the channel.
        relief_mw: What each area's AGC should add to its control error, as a deficit.
    """

    def __init__(
        self,
        design: Design | str | Path,
        grid: str | Path,
        *,
        controller: str = "data-adaptive",
        delay_s: float | None = None,
        area: str | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        plan = deployment(design, grid, controller, delay_s, area, settings)
        for note in plan.notes:
            warnings.warn(note, stacklevel=2)
        self._law, self._grid = (
            Law(plan, _warn, (list(plan.grid.areas), list(plan.grid.ibrs))),
            plan.grid,
        )
        self._untied = {name: 0.0 for name, own in plan.grid.areas.items() if not own.ties}
        self.sample_s = plan.step_s
        self.local_mw = dict.fromkeys(plan.grid.ibrs, 0.0)
        self.relief_mw = dict.fromkeys(plan.grid.areas, 0.0)
        self._local = list(plan.droops_mw_per_hz)
        self.estimates_mw = dict.fromkeys(plan.grid.areas, 0.0)

    def __repr__(self) -> str:
        estimates = ", ".join(f"{area} {mw:.1f}" for area, mw in self.estimates_mw.items())
        return f"Controller stepped every {self.sample_s:g} s; imbalances in MW: {estimates}"

    def step(
        self,
        df_hz: Mapping[str, float],
        tie_mw: Mapping[str, float],
        voltage_pu: Mapping[str, float] | None = None,
        *,
        enable: bool = True,
        ibr_df_hz: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """Take one sample, by area, and return each IBR's change from dispatch in MW.

        Args:
            df_hz: The frequency's deviation from nominal. Give NaN for a lost sample.
            tie_mw: The export's deviation from its schedule. An area with no ties needs none.
            voltage_pu: The lowest voltage, by which the estimate is held through a fault.
            enable: When this changes, the set-points fade in or out over 5 s.
            ibr_df_hz: Each IBR's own frequency deviation, which a local layer needs.
        """
        areas = list(self._grid.areas)
        outputs = self._law.update(
            enable,
            _ordered("df_hz", df_hz, areas, {}),
            _ordered("tie_mw", tie_mw, areas, self._untied),
            _ordered("voltage_pu", voltage_pu or {}, areas, dict.fromkeys(areas, math.nan)),
            _ordered("ibr_df_hz", ibr_df_hz or {}, self._local, {}, "IBR") if self._local else (),
        )
        values = iter(outputs)
        self.estimates_mw = dict(zip(areas, values, strict=False))
        setpoints_mw = dict(zip(self._grid.ibrs, values, strict=False))
        if self._local:
            self.local_mw = dict(zip(self._local, values, strict=False))
            self.relief_mw = dict(zip(areas, values, strict=True))
        return setpoints_mw


def _warn(line: str) -> None:
    # With no registry, each occurrence is shown, and not only the first.
    warnings.warn_explicit(line, RuntimeWarning, __file__, 0)


def _ordered(
    name: str,
    given: Mapping[str, float],
    areas: Sequence[str],
    defaults: Mapping[str, float],
    kind: str = "area",
) -> list[float]:
    try:
        values = {**defaults, **given}
        if unknown := [str(area) for area in values if area not in areas]:
            raise InputError(
                f'{name}: no {kind} is named "{unknown[0]}"{suggestion(unknown[0], areas)}'
            )
        return [float(values[area]) for area in areas]
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f'{name}: "{error.args[0]}" is missing; give NaN if it was lost') from None
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: a number for each {kind}'s name is needed, not {given!r:.60}"
        ) from None
