"""Settings as JSON that stays the same when a later release adds a key with a default.

References and sweep journals hold this JSON, or its digest. A new key needs no declaration.
"""

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, Literal

from pydantic import BaseModel

_TUNING = "history gain inverse_gain jump_mw margin reconcile rank model_bandwidth_hz"
# The keys of each table that released journals hold even at their defaults. Never add to these.
_RELEASED = {
    "scenario": "description duration_s sample_s controllers allocator coordinator seed exporter "
    "recipe settling_band_hz parameters channel probing design events overlays",
    "scenario.channel": "measurement_delay_s command_delay_s link_delay_s frequency_noise_hz "
    "tie_noise_mw",
    "scenario.channel.outages": "until_s",
    "scenario.probing": "amplitude_mw signal duration_s limit_hz top_hz noise_psd areas",
    "scenario.probing.areas": "amplitude_mw",
    "scenario.design": f"{_TUNING} areas",
    "scenario.design.areas": _TUNING,
    "scenario.events": "ramp_s until_s",
    "scenario.overlays": "controller",
    "grid": "description fmu modelica model exporter libraries interface base_mva settle_s step_s "
    "timeout_s parameters ibrs inputs",
    "grid.areas": "ties imbalance neighbours model",
    "grid.areas.frequency": "weight",
    "grid.areas.ties": "sign base_mva",
    "grid.areas.imbalance": "sign base_mva",
    "grid.areas.voltage": "unit",
    "grid.ibrs": "power dispatch_mw participation",
    "grid.ibrs.setpoint": "sign base_mva absolute",
    "grid.ibrs.power": "sign base_mva",
    "grid.inputs": "unit sign base_mva area",
    "design": "format format_version notes",
}


def stable_json(
    settings: BaseModel,
    kind: Literal["scenario", "grid", "design"],
    without: Collection[str] = (),
    also: Mapping[str, str] | None = None,
) -> str:
    """Dump the released keys and those in `also`, and others unless they are at their default."""
    kept = _kept(settings, kind, _RELEASED | dict(also or {}))
    return settings.model_dump_json(include=kept, exclude=set(without))


def _kept(value: object, place: str, always: Mapping[str, str]) -> Any:
    if isinstance(value, Mapping | list | tuple):
        pairs = value.items() if isinstance(value, Mapping) else enumerate(value)
        inner = {key: _kept(item, place, always) for key, item in pairs}
        return inner if any(kept is not True for kept in inner.values()) else True
    if isinstance(value, BaseModel):
        known = type(value).model_fields.items()
        defaults = {key: field.get_default(call_default_factory=True) for key, field in known}
    elif is_dataclass(value):
        defaults = {
            field.name: field.default_factory()
            if callable(field.default_factory)
            else field.default
            for field in fields(value)
        }
    else:
        return True
    return {
        key: _kept(getattr(value, key), f"{place}.{key}", always)
        for key, default in defaults.items()
        if key in always.get(place, "").split() or getattr(value, key) != default
    }
