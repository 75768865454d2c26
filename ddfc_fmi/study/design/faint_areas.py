"""Areas that hardly answer frequency, as when nearly all of their units are converters.

Such an area's response is lost in the noise however hard it is probed. It need not be known: what
is injected there leaves over the ties, and those are measured. So its errors are judged against
the response of the whole grid, of which the record shows it to have next to none.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.field_fit import FieldFit, Stretch
from ddfc_fmi.control.fit.response import RESISTING, Response, ResponseFit, response_of

MOST_SHARE = 0.05
_LEAST_SHARE = 0.002  # given to an area that shows none, so that its predictor settles
# Of its own probing. 1 would be a missing tie, and 2 a tie with the wrong sign; a remote area of
# ACTIVSg2000, with every tie metered, shows 0.4.
_MOST_LEAK = 0.5
_MOST_NEGATIVE = 0.01  # losses and voltage-dependent load explain no more; a wrong sign would
_DEVIATIONS = 3
_WELL_KNOWN = (0.15, 0.2)  # the uncertainty and held-out fit at which a fit can stand by itself


class Faintness(NamedTuple):
    """The most of the grid's response that an area may have, and a response of that kind."""

    most_share: float
    response: Response

    def applies_to(self, fit: ResponseFit) -> bool:
        return not (fit.uncertainty <= _WELL_KNOWN[0] and fit.held_out_fit >= _WELL_KNOWN[1])

    def judged(self, fit: ResponseFit) -> ResponseFit:
        """Return the fit with its errors as shares of the whole grid's response."""
        if not fit.uncertainty < 1:
            fit = ResponseFit(self.response, self.response.inertia_mws_per_hz, 0, 0)
        return fit._replace(uncertainty=self.most_share, held_out_fit=1 - self.most_share)

    def note(self, area: str) -> str:
        return (
            f"{area} has at most {100 * self.most_share:.1g} % of the grid's frequency response, "
            "too little to fit, so its uncertainty and fit are given against the whole grid's"
        )


def _table(stretch: Stretch, probing_mw: Array) -> Array:
    """Return the whole probing, the area's own, its net injection, and two derivatives of its own.

    The IBRs' lag behind their set-points looks like power that the area takes up. It goes with
    those derivatives, and is taken off.
    """
    first = np.gradient(stretch.own_mw)
    columns = (probing_mw.sum(axis=1), stretch.own_mw, stretch.segment.net_injection_mw)
    table = np.column_stack([*columns, first, np.gradient(first)])
    return np.asarray(table - table.mean(axis=0))


def faintness(stretches: Sequence[Stretch], grid_fits: Iterable[FieldFit]) -> Faintness | None:
    """Return how faint an area is, or None unless its stretches of probing show that it is.

    The areas' net injections sum to the whole probing. So regressing this area's on that sum gives
    its share of the response, with no model and whatever the load does.
    """
    tables = [_table(one, one.probing_mw) for one in stretches if one.probing_mw is not None]
    if not tables:
        return None
    table, lags = np.hsplit(np.vstack(tables), [3])
    table = table - lags @ np.linalg.lstsq(lags, table)[0]
    probing, net_mw = table[:, :2], table[:, 2]
    whole_mw, own_mw = np.linalg.norm(probing, axis=0)
    taken_mw = probing @ np.linalg.lstsq(probing, net_mw)[0]
    error_mw = _DEVIATIONS * float(np.std(net_mw - taken_mw))
    most_mw = float(np.linalg.norm(taken_mw)) + error_mw
    if not most_mw < MOST_SHARE * whole_mw or most_mw > _MOST_LEAK * own_mw > 0:
        return None
    share = float(probing[:, 0] @ net_mw / whole_mw**2)
    weights = np.maximum(sum(fit.weights for fit in grid_fits), 0)
    if share + error_mw / whole_mw < -_MOST_NEGATIVE or not weights[0] > 0:
        return None
    weights[1] = max(weights[1], RESISTING[0, 1] * weights[0])
    return Faintness(float(most_mw / whole_mw), response_of(max(share, _LEAST_SHARE) * weights))
