"""Each DYR model's droop and power limits at rest, worked out from its block diagram."""

import math
from itertools import pairwise

from ddfc_fmi.cases.dyr_model import SteadyResponse, Values


def machine(v: Values) -> SteadyResponse:
    return SteadyResponse(damping_pu=v["d"])


def tgov1(v: Values) -> SteadyResponse:
    return SteadyResponse(1 / v["r"], v["vMin"], v["vMax"], v["dt"], follows_setpoint=True)


def gast(v: Values) -> SteadyResponse:
    """At rest the temperature limit holds the fuel at AT, whatever its gain."""
    highest = min(v["vMax"], v["at"])
    return SteadyResponse(1 / v["r"], v["vMin"], highest, v["dTurb"], follows_setpoint=True)


def ieeeg1(v: Values) -> SteadyResponse:
    share = v["k1"] + v["k3"] + v["k5"] + v["k7"]
    return SteadyResponse(
        share * v["k"], share * v["pMin"], share * v["pMax"], follows_setpoint=True
    )


def wsieg1(v: Values) -> SteadyResponse:
    """The droop is that at the dispatch, where the valve curve has its local slope."""
    share = v["k1"] + v["k3"] + v["k5"] + v["k7"]
    curve, dispatch = valve_points(v), v["dispatchPu"]
    opening = _along([(y, x) for x, y in curve], dispatch / share)
    slope = (_along(curve, opening + 1e-6) - _along(curve, opening)) / 1e-6
    lowest, highest = (
        dispatch if v["iBlock"] in (code, 3) and not v[limit] else share * _along(curve, v[limit])
        for code, limit in ((1, "pMin"), (2, "pMax"))
    )
    gain = share * slope * v["k"]
    return SteadyResponse(gain, lowest, highest, deadband_pu=v["db1"], follows_setpoint=True)


def valve_points(v: Values) -> list[tuple[float, float]]:
    """Return the points of WSIEG1's curve that are in use, as Parts.valveCurve reads them."""
    points = [(v[f"gv{n}"], v[f"pgv{n}"]) for n in range(1, 6)]
    if points[1][0] <= points[0][0]:
        return [(0, 0), (1, 1)]
    origin = [(0.0, 0.0)] if min(points[0]) > 0 else []
    return [*origin, points[0], *(b for a, b in pairwise(points) if b[0] > a[0])]


def _along(points: list[tuple[float, float]], x: float) -> float:
    pieces = [(a, b) for a, b in pairwise(points) if b[0] > a[0]]
    (x0, y0), (x1, y1) = next((piece for piece in pieces if x <= piece[1][0]), pieces[-1])
    return y0 + (x - x0) * (y1 - y0) / (x1 - x0)


def ieesgo(v: Values) -> SteadyResponse:
    return SteadyResponse(v["k1"], v["pMin"], v["pMax"], follows_setpoint=True)


def ggov1(v: Values) -> SteadyResponse:
    """Its data is on the turbine's rating, and its power is Kturb (fuel - Wfnl)."""
    rating = v["tRate"] / v["baseMva"] or 1.0
    per_fuel = rating * v["kTurb"]
    fuel = v["dispatchPu"] / per_fuel + v["wfnl"]
    most = v["vMax"]
    if v["kpLoad"]:
        limit = v["ldRef"] / v["kTurb"] + v["wfnl"]
        if not v["kiLoad"]:
            limit = (fuel + v["kpLoad"] * limit) / (1 + v["kpLoad"])
        most = min(most, limit, 1.0)
    droop = {1: v["r"], 0: 0.0}.get(int(v["rSelect"]), v["r"] / v["kTurb"])
    if not v["kiGov"]:
        droop += 1 / (v["kTurb"] * v["kpGov"])
    gain = rating / droop if droop else math.inf
    # The slow loop takes back the response, unless the governor is isochronous.
    is_reset = bool(v["kiMw"] and v["r"] and droop)
    holds_output = is_reset or bool(v["rSelect"] == 1 and v["kiGov"])
    return SteadyResponse(
        0.0 if is_reset else gain,
        per_fuel * (v["vMin"] - v["wfnl"]),
        per_fuel * (most - v["wfnl"]),
        0.0 if holds_output else rating * max(v["dm"], 0) - v["fuelFlag"] * per_fuel * fuel,
        v["db"],
        follows_setpoint=droop > 0,
        holds_output=holds_output,
    )


def hygov(v: Values) -> SteadyResponse:
    """The droop is on the gate, and the power is At (gate - qNL)."""
    lowest, highest = (v["at"] * (v[limit] - v["qNl"]) for limit in ("gMin", "gMax"))
    gain = v["at"] / v["r"] if v["r"] else math.inf
    damping = v["dTurb"] * (v["dispatchPu"] / v["at"] + v["qNl"])
    return SteadyResponse(gain, lowest, highest, damping, follows_setpoint=True)


def electrical(v: Values) -> SteadyResponse:
    return SteadyResponse(lowest_pu=v["pMin"], highest_pu=v["pMax"])


def regfm_a1(v: Values) -> SteadyResponse:
    gain = 1 / v["mp"] if v["mp"] else math.inf
    return SteadyResponse(gain, v["pMin"], v["pMax"], follows_setpoint=v["mp"] > 0)


def repca1(v: Values) -> SteadyResponse:
    """With no integral gain, the loop around the plant's power follows only part of its order."""
    if not v["fFlag"]:
        return SteadyResponse()
    followed = 1.0 if v["kig"] else v["kpg"] / (1 + v["kpg"])
    return SteadyResponse(followed * v["dUp"], v["pMin"], v["pMax"], deadband_pu=v["fdbd2"])
