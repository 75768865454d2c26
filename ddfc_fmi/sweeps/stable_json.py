"""Settings as JSON that stays the same when a later release adds a key with a default."""

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from pydantic import BaseModel

# The first journals hashed these keys at their defaults too. Never add to this list.
_ALWAYS = """
    absolute allocator amplitude_mw area areas at_s band_hz base_mva channel command_delay_s
    controller controllers coordinator damping_mw_per_hz dc_gain_hz_per_mw description design
    dispatch_mw duration_s events evidence excitation_order exporter fmu format format_version
    frequency frequency_noise_hz frequency_weights gain governor_mw_per_hz grid held_out_fit
    high_pressure_share history ibrs imbalance inertia_mws inertia_mws_per_hz input inputs
    interface inverse_gain jump_mw lag_weights_mw_per_hz lags_s libraries limit_hz link_delay_s
    margin max_mw measurement_delay_s min_mw model model_bandwidth_hz modelica neighbours
    noise_psd nominal_hz notes overlays parameters participation power power_weights_hz_per_mw
    probing ramp_s rank recipe reconcile reheat_s response sample_s samples seed setpoint
    settle_s settling_band_hz sign signal singular_values step_s tie_noise_mw ties timeout_s
    top_hz uncertainty unit until_s value variable weight
"""
_FIRST_KEYS = frozenset(_ALWAYS.split())


def stable_json(settings: BaseModel, without: Collection[str] = ()) -> str:
    """Dump the first release's keys, and later ones only where they are not at their default."""
    return settings.model_dump_json(include=_kept(settings), exclude=set(without))


def _kept(value: object) -> Any:
    if isinstance(value, BaseModel):
        return {
            key: _kept(getattr(value, key))
            for key, field in type(value).model_fields.items()
            if key in _FIRST_KEYS
            or getattr(value, key) != field.get_default(call_default_factory=True)
        }
    if is_dataclass(value):
        return {
            field.name: _kept(getattr(value, field.name))
            for field in fields(value)
            if field.name in _FIRST_KEYS or getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping | list | tuple):
        pairs = value.items() if isinstance(value, Mapping) else enumerate(value)
        inner = {key: _kept(item) for key, item in pairs}
        return inner if any(kept is not True for kept in inner.values()) else True
    return True
