"""A unit with its dynamic models, and what they say of its inertia and its steady response."""

import math
from dataclasses import dataclass, field

from ddfc_fmi.cases.dyr_model import DyrModel, SteadyResponse
from ddfc_fmi.cases.model_table import MODELS
from ddfc_fmi.cases.power_case import Unit


@dataclass(frozen=True)
class PlantPart:
    """A class of DDFC.Standard and the parameters that differ from its defaults."""

    model: str
    values: dict[str, float] = field(default_factory=dict)
    is_typical: bool = False

    @property
    def row(self) -> DyrModel:
        return MODELS[self.model]


@dataclass
class PowerPlant:
    """A unit and its parts by role. With none, it is a fixed injection."""

    unit: Unit
    base_mva: float
    parts: dict[str, PlantPart]
    is_assumed: bool = False  # whether a model of it is missing, typical, replaced or left out

    @property
    def is_converter(self) -> bool:
        return "converter" in self.parts

    @property
    def is_machine(self) -> bool:
        return "machine" in self.parts

    @property
    def is_infinite(self) -> bool:
        return self.is_machine and self.inertia_mws == 0

    @property
    def source(self) -> PlantPart | None:
        """The machine or converter, if it is a voltage behind a reactance and so forms the grid."""
        part = self.parts.get("machine") or self.parts.get("converter")
        return part if part and part.row.reactance else None

    @property
    def inertia_mws(self) -> float:
        machine = self.parts.get("machine")
        return machine.values[machine.row.inertia] * self.base_mva if machine else 0.0

    @property
    def dispatch_mw(self) -> float:
        return self.unit.output_mva.real

    def response_of(self, role: str) -> SteadyResponse:
        """Return one part's steady response, with the limits that its record states."""
        if not (part := self.parts.get(role)):
            return SteadyResponse()
        return part.row.steady(part.values, self.base_mva, self.dispatch_mw)

    @property
    def headroom_mw(self) -> float:
        """The most that its limits let its steady power rise."""
        if self.unit.baseload and "governor" in self.parts:
            return 0.0
        highest_pu = min((self.response_of(role).highest_pu for role in self.parts), default=0.0)
        return max(highest_pu * self.base_mva - self.dispatch_mw, 0.0)

    @property
    def follows_agc(self) -> bool:
        governor = self.response_of("governor")
        return governor.follows_setpoint and governor.gain_pu > 0 and self.headroom_mw > 0

    def rise_mw(self, fall_pu: float) -> float:
        """Return the power that it adds once the frequency has settled this much lower."""
        responses = {role: self.response_of(role) for role in self.parts}
        # A plant control that regulates the power has the last word over a converter's own droop.
        has_plant = math.isfinite(self.response_of("plant").highest_pu)
        role = "governor" if self.is_machine else "plant" if has_plant else "converter"
        control = responses.get(role, SteadyResponse())
        own_band_pu = self.parts[role].values.get("ownDeadbandPu", 0) if role in self.parts else 0
        beyond_pu = fall_pu - max(control.deadband_pu, own_band_pu)
        ordered_mw = control.gain_pu * beyond_pu * self.base_mva if beyond_pu > 0 else 0.0
        damping_mw = sum(one.damping_pu for one in responses.values()) * fall_pu * self.base_mva
        if not self.is_machine:
            return min(ordered_mw, self.headroom_mw)

        def output_mw(turbine_mw: float) -> float:
            """The same turbine power is more torque at a lower speed."""
            return (self.dispatch_mw + turbine_mw + damping_mw) / (1 - fall_pu) - self.dispatch_mw

        unlimited_mw = ordered_mw if control.holds_output else output_mw(ordered_mw)
        return min(unlimited_mw, output_mw(self.headroom_mw))
