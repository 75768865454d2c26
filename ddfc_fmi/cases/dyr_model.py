"""What the table of DYR models declares about each: its columns, its rules, its steady response."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

Values = Mapping[str, float]
Rules = Mapping[str, Callable[[Values], bool]]


@dataclass(frozen=True)
class SteadyResponse:
    """How a part's steady power answers frequency, per unit on the unit's base.

    The limits are the record's own, as powers. The models move one that the dispatch lies beyond.
    """

    gain_pu: float = 0.0  # inverse of the droop when frequency falls; infinite if isochronous
    lowest_pu: float = -math.inf
    highest_pu: float = math.inf
    damping_pu: float = 0.0  # a further gain, which no limit stops
    deadband_pu: float = 0.0  # the fall of frequency that it ignores
    follows_setpoint: bool = False  # whether the unit's setpointMw moves it
    holds_output: bool = False  # its droop is on the electrical power, which overrides all damping


@dataclass(frozen=True)
class DyrModel:
    """How a record becomes the class of the same name in DDFC.Standard."""

    role: str
    columns: str  # its parameters after the ID; a name that begins with _ is not passed on
    positive: str = ""  # parameters that must be above 0
    leads: str = ""  # time constants that may be negative; any other name in t is a lag
    needs: Rules = field(default_factory=dict)  # what else valid data satisfies
    lacks: Rules = field(default_factory=dict)  # valid options that the class does not have
    departs: Rules = field(default_factory=dict)  # where it runs, but not quite as the record asks
    adds: Values = field(default_factory=dict)  # parameters that the class gets beside the columns
    wrapper: str = ""  # the class that holds it, if not Unit or Renewable
    inertia: str = ""  # the column of the inertia constant, in seconds on the unit's base
    reactance: str = ""  # the parameter behind which its internal voltage lies
    # From the record's values, to which `baseMva` and `dispatchPu` are added.
    response: Callable[[Values], SteadyResponse] = lambda values: SteadyResponse()

    def unmet(self, values: Values) -> Iterator[str]:
        """Yield what a record needs and does not have."""
        yield from (f"{name} above 0" for name in self.positive.split() if values[name] <= 0)
        yield from (need for need, holds in self.needs.items() if not holds(values))
        for name, value in values.items():
            if name.endswith(("Flag", "Switch")) and value not in (0, 1):
                yield f"{name} of 0 or 1"
            if name.startswith("t") and value < 0 and name not in self.leads.split():
                yield f"{name} of 0 or more"
            lower = name.removesuffix("Max") + "Min"
            if value < values.get(lower, value):
                yield f"{name} of at least {lower}"

    def departures(self, values: Values) -> list[str]:
        """Return what the user must be told, as words that follow the model's name."""
        return [what for what, applies in self.departs.items() if applies(values)]

    def steady(self, values: Values, base_mva: float, dispatch_mw: float) -> SteadyResponse:
        """Return the steady response of one unit's record."""
        return self.response({**values, "baseMva": base_mva, "dispatchPu": dispatch_mw / base_mva})
