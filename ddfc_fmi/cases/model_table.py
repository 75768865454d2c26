"""The DYR models that the library has: each record's columns, and the typical stand-ins."""

import re

from ddfc_fmi.cases import steady_responses as steady
from ddfc_fmi.cases.dyr_model import Model, Rules

# A role is the name of the part in Standard.Unit or Standard.Renewable.
MACHINE_ROLES = ("machine", "exciter", "governor", "stabiliser")
CONVERTER_ROLES = ("converter", "electrical", "plant")

_D_AXIS: Rules = {
    "Xd and X'd above Xl": lambda v: min(v["xd"], v["xd1"]) > v["xl"],
    "H of 0 or more": lambda v: v["h"] >= 0,
}
_DC_EXCITER = "vrMax vrMin ke te kf tf _switch e1 se1 e2 se2"
_SELF_EXCITED = {"regulatorStartShare": 0.1}  # where PSS/E starts the regulator if KE is 0


def _machine(columns: str, positive: str, needs: Rules, reactance: str = "xd2") -> Model:
    return Model(
        "machine",
        columns,
        positive,
        needs=needs,
        inertia="h",
        reactance=reactance,
        response=steady.machine,
    )


MODELS = {
    "GENROU": _machine(
        "td01 td02 tq01 tq02 h d xd xq xd1 xq1 xd2 xl s10 s12",
        "td01 xd2",
        {**_D_AXIS, "X'q above Xl": lambda v: v["xq1"] > v["xl"]},
    ),
    "GENSAL": _machine("td01 td02 tq02 h d xd xq xd1 xd2 xl s10 s12", "td01 xd2", _D_AXIS),
    "GENCLS": _machine("h d", "", {"H of 0 or more": lambda v: v["h"] >= 0}, "xStator"),
    "SEXS": Model("exciter", "taOverTb tb k te eMin eMax", "k", "taOverTb"),
    "IEEET1": Model("exciter", f"tr ka ta {_DC_EXCITER}", "ka", adds=_SELF_EXCITED),
    "IEEEX1": Model("exciter", f"tr ka ta tb tc {_DC_EXCITER}", "ka", "tc", adds=_SELF_EXCITED),
    "EXDC2": Model("exciter", f"tr ka ta tb tc {_DC_EXCITER}", "ka", "tc", adds=_SELF_EXCITED),
    "EXST1": Model("exciter", "tr viMax viMin tc tb ka ta vrMax vrMin kc kf tf", "ka", "tc"),
    "TGOV1": Model("governor", "r t1 vMax vMin t2 t3 dt", "r", "t2", response=steady.tgov1),
    "IEEEG1": Model(
        "governor",
        "_secondBus _secondId k t1 t2 t3 uo uc pMax pMin t4 k1 _k2 t5 k3 _k4 t6 k5 _k6 t7 k7 _k8",
        leads="t2",
        needs={"K1 + K3 + K5 + K7 above 0": lambda v: v["k1"] + v["k3"] + v["k5"] + v["k7"] > 0},
        lacks={"with a second shaft": lambda v: v["_secondBus"] != 0},
        departs={
            "has no second shaft, so its K2, K4, K6 and K8 give no power": lambda v: any(
                v[f"_k{n}"] for n in (2, 4, 6, 8)
            )
        },
        response=steady.ieeeg1,
    ),
    "HYGOV": Model(
        "governor",
        "r rTemporary tr tf tg velm gMax gMin tw at dTurb qNl",
        "rTemporary tr tw at",
        response=steady.hygov,
    ),
    "GAST": Model("governor", "r t1 t2 t3 at kt vMax vMin dTurb", "r", response=steady.gast),
    "IEEEST": Model(
        "stabiliser",
        "mode _remoteBus a1 a2 a3 a4 a5 a6 t1 t2 t3 t4 t5 t6 ks lsMax lsMin vcu vcl",
        leads="t1 t3",
        lacks={
            "with input 2 or 6": lambda v: v["mode"] not in (1, 3, 4, 5),
            "with a remote voltage": lambda v: v["mode"] == 5 and v["_remoteBus"] != 0,
        },
    ),
    "REGCA1": Model(
        "converter",
        "lvplSwitch tg rrpwr brkpt zerox lvpl1 voLim lvpnt1 lvpnt0 ioLim tfltr khv iqrMax iqrMin"
        " _accel",
        "rrpwr",
    ),
    "REECB1": Model(
        "electrical",
        "_remoteBus pfFlag vFlag qFlag pqFlag vDip vUp trv dbd1 dbd2 kqv iqh1 iql1 vRef0 tp qMax"
        " qMin vMax vMin kqp kqi kvp kvi tiq dpMax dpMin pMax pMin iMax tpord",
        "iMax",
        response=steady.electrical,
    ),
    "REPCA1": Model(
        "plant",
        "_remoteBus _fromBus _toBus _circuitId vcFlag refFlag fFlag tfltr kp ki tft tfv vFrz rc xc"
        " kc eMax eMin dbd1 dbd2 qMax qMin kpg kig tp fdbd1 fdbd2 feMax feMin pMax pMin tg dDn dUp",
        leads="tft",
        response=steady.repca1,
    ),
}

# Records of loads. The last two letters of a name say which loads: those of a bus (BL), an
# owner (OW), a zone (ZN) or an area (AR), or all (AL).
LOAD_MODELS = {
    "LDSHBL": Model(
        "relay",
        "f1 t1 frac1 f2 t2 frac2 f3 t3 frac3 tb",
        needs={"fractions from 0 to 1": lambda v: all(0 <= v[f"frac{n}"] <= 1 for n in (1, 2, 3))},
    ),
    "LDFR": Model("load", "m n r s"),
}

# Models that differ from one of ours only in the curve of saturation, and so keep their data.
NEAREST = {"GENROE": "GENROU", "GENSAE": "GENSAL"}

# Other stand-ins are these classes with their defaults. A stabiliser that is not tuned to its
# machine can do harm, so none stands in for one.
TYPICAL = {
    "machine": "GENROU",
    "exciter": "SEXS",
    "governor": "TGOV1",
    "converter": "REGCA1",
    "electrical": "REECB1",
}

_FAMILIES = {
    "machine": r"GEN\w+|CGEN1",
    "stabiliser": r"PSS\w+|STAB\w+|ST2CUT|IEE2ST|IVOST|OSTAB\w+|PTIST\w|BEPSST",
    "exciter": r"ES\w+|EX\w+|IEEE[TX]\w|IEET\w+|IEEX2A|(AC|DC|ST)\d+[A-C]\w*|SCRX|REXS\w+"
    r"|UR[HS]\w*T|BBSEX1|BUDCZT|CELIN|EMAC1T|IVOEX",
    "governor": r"\w*GOV\w*|HYG\w+|GAST\w+|IEEEG\w|IEESGO|WS[HI]\w+|WPIDHY|CRCMGV|URGS3T|TURCZT"
    r"|TWDM\w+|IVOGO|H6E\w*",
    "converter": r"REGC\w+|WT[34]G\w+|PVGU?1",
    "electrical": r"REEC\w+|WT[34]E\w+|PVEU?1",
    "plant": r"REPC\w+",
}


def role_of(name: str) -> str | None:
    """Return the part of a unit that a model is, going by its family if it is not one of ours."""
    if name in MODELS:
        return MODELS[name].role
    return next((role for role, names in _FAMILIES.items() if re.fullmatch(names, name)), None)
