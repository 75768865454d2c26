"""Each DYR model's droop and power limits at rest, worked out from its block diagram."""

from ddfc_fmi.cases.dyr_model import Response, Values


def machine(v: Values) -> Response:
    return Response(damping_pu=v["d"])


def tgov1(v: Values) -> Response:
    return Response(1 / v["r"], v["vMin"], v["vMax"], v["dt"], follows_setpoint=True)


def gast(v: Values) -> Response:
    """At rest the temperature limit holds the fuel at AT, whatever its gain."""
    highest = min(v["vMax"], v["at"])
    return Response(1 / v["r"], v["vMin"], highest, v["dTurb"], follows_setpoint=True)


def ieeeg1(v: Values) -> Response:
    share = v["k1"] + v["k3"] + v["k5"] + v["k7"]
    return Response(share * v["k"], share * v["pMin"], share * v["pMax"], follows_setpoint=True)


def hygov(v: Values) -> Response:
    """The droop is on the gate, and the power is At (gate - qNL)."""
    lowest, highest = (v["at"] * (v[limit] - v["qNl"]) for limit in ("gMin", "gMax"))
    gain = v["at"] / v["r"] if v["r"] else float("inf")
    damping = v["dTurb"] * (v["dispatchPu"] / v["at"] + v["qNl"])
    return Response(gain, lowest, highest, damping, follows_setpoint=True)


def electrical(v: Values) -> Response:
    return Response(lowest_pu=v["pMin"], highest_pu=v["pMax"])


def repca1(v: Values) -> Response:
    """With no integral gain, the loop around the plant's power follows only part of its order."""
    if not v["fFlag"]:
        return Response()
    followed = 1.0 if v["kig"] else v["kpg"] / (1 + v["kpg"])
    return Response(followed * v["dUp"], v["pMin"], v["pMax"], deadband_pu=v["fdbd2"])
