"""The DYR models that the library has: each record's columns, and the typical stand-ins."""

import re
from itertools import pairwise

from ddfc_fmi.cases import steady_responses as steady
from ddfc_fmi.cases.dyr_model import DyrModel, Rules, Values

# A role is the name of the part in Standard.Unit or Standard.Renewable.
MACHINE_ROLES = ("machine", "exciter", "governor", "stabiliser")
CONVERTER_ROLES = ("converter", "electrical", "plant")

_H: Rules = {"H of 0 or more": lambda v: v["h"] >= 0}
_D_AXIS: Rules = {"Xd and X'd above Xl": lambda v: min(v["xd"], v["xd1"]) > v["xl"], **_H}
_BOTH_AXES: Rules = {**_D_AXIS, "X'q above Xl": lambda v: v["xq1"] > v["xl"]}
_EXPONENTIAL: Rules = {
    "S(1.2) of at least S(1.0)": lambda v: not v["s12"] or 0 <= v["s10"] <= v["s12"]
}
_ROUND_ROTOR = "td01 td02 tq01 tq02 h d xd xq xd1 xq1 xd2 xl s10 s12"
_SALIENT_POLE = "td01 td02 tq02 h d xd xq xd1 xd2 xl s10 s12"

_CURVE = "e1 se1 e2 se2"
_DC_EXCITER = f"vrMax vrMin ke te kf tf _switch {_CURVE}"
_SATURATION: Rules = {
    "has a saturation that does not rise with the voltage, and so runs unsaturated": lambda v: (
        min(v[name] for name in _CURVE.split()) > 0
        and (v["e2"] - v["e1"]) * (v["e2"] * v["se2"] - v["e1"] * v["se1"]) <= 0
    )
}
_SOURCE: Rules = {"KP or KI above 0": lambda v: max(v["kp"], v["ki"]) > 0}

_STEAM = "_secondBus _secondId k t1 t2 t3 uo uc pMax pMin t4 k1 _k2 t5 k3 _k4 t6 k5 _k6 t7 k7 _k8"
_SHARES: Rules = {"K1 + K3 + K5 + K7 above 0": lambda v: v["k1"] + v["k3"] + v["k5"] + v["k7"] > 0}
_SECOND_SHAFT: Rules = {"with a second shaft": lambda v: v["_secondBus"] != 0}
_ONE_SHAFT: Rules = {
    "has no second shaft, so its K2, K4, K6 and K8 give no power": lambda v: any(
        v[f"_k{n}"] for n in (2, 4, 6, 8)
    )
}

_HLIM: Rules = {"HLIM of 0 or more": lambda v: v["hLim"] >= 0}
_TWO_INPUTS = "mode1 _firstBus mode2 _secondBus"
_PSS2 = f"{_TWO_INPUTS} m n tw1 tw2 t6 tw3 tw4 t7 ks2 ks3 t8 t9 ks1 t1 t2 t3 t4"
_FILTER_ORDER: Rules = {
    "whole numbers M and N, with M times N from 0 to 16": lambda v: (
        v["m"] in range(17) and v["n"] in range(17) and v["m"] * v["n"] <= 16
    )
}


def _machine(columns: str, positive: str, needs: Rules, reactance: str = "xd2") -> DyrModel:
    return DyrModel(
        "machine",
        columns,
        positive,
        needs=needs,
        inertia="h",
        reactance=reactance,
        response=steady.machine,
    )


def _dc_exciter(columns: str) -> DyrModel:
    """If KE is 0, PSS/E takes the KE that starts the regulator at a tenth of its upper limit."""
    adds = {"regulatorStartShare": 0.1}
    return DyrModel("exciter", columns, "ka", "tc", departs=_SATURATION, adds=adds)


def _two_inputs(columns: str, leads: str, needs: Rules) -> DyrModel:
    return DyrModel(
        "stabiliser",
        columns,
        leads=leads,
        needs=needs,
        lacks={"with input 6": lambda v: not {v["mode1"], v["mode2"]} <= set(range(6))},
        departs={
            "measures at its own bus, whichever bus its record names": lambda v: bool(
                (v["mode1"] in (2, 5) and v["_firstBus"])
                or (v["mode2"] in (2, 5) and v["_secondBus"])
            )
        },
    )


def _curve_rises(v: Values) -> bool:
    """Whether WSIEG1's valve curve rises, with its unused points last."""
    points = [(v[f"gv{n}"], v[f"pgv{n}"]) for n in range(1, 6)]
    steps = [(b[0] > a[0], b[1] > a[1], b[1] >= a[1]) for a, b in pairwise(points)]
    used = [wider for wider, _, _ in steps]
    return (
        used == sorted(used, reverse=True)
        and steps[0][0] == steps[0][1]
        and all(level if wider else not higher for wider, higher, level in steps)
    )


def _tables_rise(v: Values) -> bool:
    """Whether the voltages of REECA1's two tables are in order, but for zeros at their ends."""
    tables = ([v[f"v{axis}{n}"] for n in range(1, 5)] for axis in "qp")
    return all(
        table[i] >= table[i - 1] or not any(table[i:]) for table in tables for i in (1, 2, 3)
    )


MODELS = {
    "GENROU": _machine(_ROUND_ROTOR, "td01 xd2", _BOTH_AXES),
    "GENROE": _machine(_ROUND_ROTOR, "td01 xd2", {**_BOTH_AXES, **_EXPONENTIAL}),
    "GENSAL": _machine(_SALIENT_POLE, "td01 xd2", _D_AXIS),
    "GENSAE": _machine(_SALIENT_POLE, "td01 xd2", {**_D_AXIS, **_EXPONENTIAL}),
    "GENTPJ": _machine(
        "td01 td02 tq01 tq02 h d xd xq xd1 xq1 xd2 xq2 xl s10 s12 kis",
        "td01 xd2 xq2",
        {
            **_D_AXIS,
            "Xd above X''d, and Xq above X''q": lambda v: v["xd"] > v["xd2"] and v["xq"] > v["xq2"],
        },
    ),
    "GENCLS": _machine("h d", "", _H, "xStator"),
    "SEXS": DyrModel("exciter", "taOverTb tb k te eMin eMax", "k", "taOverTb"),
    "SCRX": DyrModel("exciter", "taOverTb tb k te eMin eMax cSwitch rcOverRfd", "k", "taOverTb"),
    "IEEET1": _dc_exciter(f"tr ka ta {_DC_EXCITER}"),
    "IEEET2": _dc_exciter(f"tr ka ta vrMax vrMin ke te kf tf tf2 {_CURVE}"),
    "IEEEX1": _dc_exciter(f"tr ka ta tb tc {_DC_EXCITER}"),
    "EXDC2": _dc_exciter(f"tr ka ta tb tc {_DC_EXCITER}"),
    "ESDC1A": _dc_exciter(f"tr ka ta tb tc {_DC_EXCITER}"),
    "ESDC2A": _dc_exciter(f"tr ka ta tb tc {_DC_EXCITER}"),
    # Its first two columns, like ESST1A's first, place limiters, which are records of their own.
    "DC4B": _dc_exciter(f"_oel _uel tr kp ki kd td vrMax vrMin ka ta ke te kf tf veMin {_CURVE}"),
    "EXAC1": DyrModel(
        "exciter",
        f"tr tb tc ka ta vrMax vrMin te kf tf kc kd ke {_CURVE}",
        "ka",
        "tc",
        departs=_SATURATION,
    ),
    "EXAC2": DyrModel(
        "exciter",
        f"tr tb tc ka ta vaMax vaMin kb vrMax vrMin te kl kh kf tf kc kd ke vlr {_CURVE}",
        "ka kb",
        "tc",
        departs={
            **_SATURATION,
            "has KL = 0, and so runs with no field current limit": lambda v: v["kl"] <= 0,
        },
    ),
    "ESAC1A": DyrModel(
        "exciter",
        f"tr tb tc ka ta vaMax vaMin te kf tf kc kd ke {_CURVE} vrMax vrMin",
        "ka",
        "tc",
        departs=_SATURATION,
    ),
    "ESAC6A": DyrModel(
        "exciter",
        f"tr ka ta tk tb tc vaMax vaMin vrMax vrMin te vfeLim kh vhMax th tj kc kd ke {_CURVE}",
        "ka",
        departs=_SATURATION,
    ),
    "EXST1": DyrModel("exciter", "tr viMax viMin tc tb ka ta vrMax vrMin kc kf tf", "ka", "tc"),
    "ESST1A": DyrModel(
        "exciter",
        "_uel vos tr viMax viMin tc tb tc1 tb1 ka ta vaMax vaMin vrMax vrMin kc kf tf klr ilr",
        "ka",
        "tc tc1",
        needs={"VOS of 1 or 2": lambda v: v["vos"] in (0, 1, 2)},
    ),
    "ESST3A": DyrModel(
        "exciter",
        "tr viMax viMin km tc tb ka ta vrMax vrMin kg kp ki vbMax kc xl vgMax thetaP"
        " tm vmMax vmMin",
        "ka km vbMax",
        "tc thetaP",
        needs=_SOURCE,
    ),
    "ESST4B": DyrModel(
        "exciter",
        "tr kpr kir vrMax vrMin ta kpm kim vmMax vmMin kg kp ki vbMax kc xl thetaP",
        "vbMax",
        "thetaP",
        needs={**_SOURCE, "KPM or KIM above 0": lambda v: max(v["kpm"], v["kim"]) > 0},
    ),
    "EXPIC1": DyrModel(
        "exciter",
        "tr ka ta1 vaMax vaMin ta2 ta3 ta4 vrMax vrMin kf tf1 tf2 efdMax efdMin ke te"
        f" {_CURVE} kp ki kc",
        "ka",
        departs=_SATURATION,
    ),
    "TGOV1": DyrModel("governor", "r t1 vMax vMin t2 t3 dt", "r", "t2", response=steady.tgov1),
    "IEEEG1": DyrModel(
        "governor",
        _STEAM,
        leads="t2",
        needs=_SHARES,
        lacks=_SECOND_SHAFT,
        departs=_ONE_SHAFT,
        response=steady.ieeeg1,
    ),
    "WSIEG1": DyrModel(
        "governor",
        f"{_STEAM} db1 _err db2 gv1 pgv1 gv2 pgv2 gv3 pgv3 gv4 pgv4 gv5 pgv5 iBlock",
        leads="t2",
        needs={
            **_SHARES,
            "a valve curve that rises, with its unused points last": _curve_rises,
            "db1 and db2 of 0 or more": lambda v: min(v["db1"], v["db2"]) >= 0,
            "IBLOCK from 0 to 3": lambda v: v["iBlock"] in range(4),
        },
        lacks=_SECOND_SHAFT,
        departs={
            **_ONE_SHAFT,
            "has a deadband with no step and no hysteresis, whatever its err": lambda v: bool(
                v["_err"] and v["db1"]
            ),
        },
        response=steady.wsieg1,
    ),
    "IEESGO": DyrModel(
        "governor", "t1 t2 t3 t4 t5 t6 k1 k2 k3 pMax pMin", leads="t2", response=steady.ieesgo
    ),
    "HYGOV": DyrModel(
        "governor",
        "r rTemporary tr tf tg velm gMax gMin tw at dTurb qNl",
        "rTemporary tr tw at",
        response=steady.hygov,
    ),
    "GAST": DyrModel("governor", "r t1 t2 t3 at kt vMax vMin dTurb", "r", response=steady.gast),
    "GGOV1": DyrModel(
        "governor",
        "rSelect fuelFlag r tPelec errMax errMin kpGov kiGov kdGov tdGov vMax vMin tAct kTurb wfnl"
        " tb tc tEng tfLoad kpLoad kiLoad ldRef dm rOpen rClose kiMw aSet ka ta tRate db tsa tsb"
        " _rUp _rDown",
        "kTurb rOpen errMax",
        "tc",
        needs={
            "Rselect of 1, 0, -1 or -2": lambda v: v["rSelect"] in (1, 0, -1, -2),
            "Kpgov or Kigov above 0": lambda v: max(v["kpGov"], v["kiGov"]) > 0,
            "minerr of 0 or less": lambda v: v["errMin"] <= 0,
            "R, db, Aset and gains of 0 or more": lambda v: all(
                v[name] >= 0
                for name in ("r", "db", "aSet", "kpGov", "kiGov", "kpLoad", "kiLoad", "kiMw", "ka")
            ),
        },
        departs={
            "has its delay Teng as a first-order Padé approximant": lambda v: v["tEng"] > 0,
            "does not limit the rate of its load limit by Rup and Rdown": lambda v: bool(
                v["kpLoad"] and min(v["_rUp"], -v["_rDown"]) < 10
            ),
            "has Ka = 0, and so runs with no acceleration limit": lambda v: not v["ka"],
            "has Kpload = 0, and so runs with no load limit": lambda v: not v["kpLoad"],
        },
        response=steady.ggov1,
    ),
    "IEEEST": DyrModel(
        "stabiliser",
        "mode _remoteBus a1 a2 a3 a4 a5 a6 t1 t2 t3 t4 t5 t6 ks lsMax lsMin vcu vcl",
        leads="t1 t3",
        lacks={
            "with input 2 or 6": lambda v: v["mode"] not in (1, 3, 4, 5),
            "with a remote voltage": lambda v: v["mode"] == 5 and v["_remoteBus"] != 0,
        },
    ),
    "PSS2A": _two_inputs(f"{_PSS2} vstMax vstMin", "t1 t3", _FILTER_ORDER),
    "PSS2B": _two_inputs(
        f"{_PSS2} t10 t11 vs1Max vs1Min vs2Max vs2Min vstMax vstMin", "t1 t3 t10", _FILTER_ORDER
    ),
    "ST2CUT": _two_inputs(
        f"{_TWO_INPUTS} k1 k2 t1 t2 t3 t4 t5 t6 t7 t8 t9 t10 lsMax lsMin vcu vcl", "t5 t7 t9", {}
    ),
    "STAB1": DyrModel("stabiliser", "kOverT t t1OverT3 t3 t2OverT4 t4 hLim", "t", needs=_HLIM),
    "STAB2A": DyrModel("stabiliser", "k2 t2 k3 t3 k4 k5 t5 hLim", "t2", needs=_HLIM),
    "REGFM_A1": DyrModel(
        "converter",
        "vFlag qvFlag tpf tqf tvf iMax eMax eMin pMax pMin qMax qMin mp mq kpPower kiPower"
        " kpReactive kiReactive kpv kiv",
        "iMax",
        needs={"mp of 0 or more": lambda v: v["mp"] >= 0},
        wrapper="GridForming",
        reactance="xl",
        response=steady.regfm_a1,
    ),
    "REGCA1": DyrModel(
        "converter",
        "lvplSwitch tg rrpwr brkpt zerox lvpl1 voLim lvpnt1 lvpnt0 ioLim tfltr khv iqrMax iqrMin"
        " _accel",
        "rrpwr",
        departs={
            "takes an Iqrmax or Iqrmin of 0 for no limit": lambda v: (
                not (v["iqrMax"] and v["iqrMin"])
            )
        },
        adds={"zeroLiftsRates": 1},
    ),
    "REECA1": DyrModel(
        "electrical",
        "_remoteBus pfFlag vFlag qFlag _pFlag pqFlag vDip vUp trv dbd1 dbd2 kqv iqh1 iql1 vRef0"
        " iqFrz tHld tHld2 tp qMax qMin vMax vMin kqp kqi kvp kvi vRef1 tiq dpMax dpMin pMax pMin"
        " iMax tpord vq1 iq1 vq2 iq2 vq3 iq3 vq4 iq4 vp1 ip1 vp2 ip2 vp3 ip3 vp4 ip4",
        "iMax",
        "tHld",
        needs={
            "voltages in its VDL tables that do not fall, with unused points last": _tables_rise
        },
        departs={
            "has its rotor speed held, so PFLAG = 1 does not move its power": lambda v: (
                v["_pFlag"] == 1
            )
        },
        response=steady.electrical,
    ),
    "REECB1": DyrModel(
        "electrical",
        "_remoteBus pfFlag vFlag qFlag pqFlag vDip vUp trv dbd1 dbd2 kqv iqh1 iql1 vRef0 tp qMax"
        " qMin vMax vMin kqp kqi kvp kvi tiq dpMax dpMin pMax pMin iMax tpord",
        "iMax",
        response=steady.electrical,
    ),
    "REPCA1": DyrModel(
        "plant",
        "_remoteBus _fromBus _toBus _circuitId vcFlag refFlag fFlag tfltr kp ki tft tfv vFrz rc xc"
        " kc eMax eMin dbd1 dbd2 qMax qMin kpg kig tp fdbd1 fdbd2 feMax feMin pMax pMin tg dDn dUp",
        leads="tft",
        response=steady.repca1,
    ),
}

# Other names of the same records. Those with a U came as users' models in older versions of PSS/E.
ALIASES = {
    "GENTPJ1": "GENTPJ",
    "GENTPJU1": "GENTPJ",
    "REGCAU1": "REGCA1",
    "REECAU1": "REECA1",
    "REECBU1": "REECB1",
    "REPCAU1": "REPCA1",
    "REPCTA1": "REPCA1",
    "REPCTAU1": "REPCA1",
    "REGFMA1": "REGFM_A1",
}

# A wind turbine's drive train, aerodynamics, pitch and torque control. Its wind, pitch and rotor
# speed are held, so the converter has whatever power it is asked for, up to its PMAX.
HELD = frozenset(
    {"WTDTA1", "WTARA1", "WTPTA1", "WTTQA1", "WTDTAU1", "WTARAU1", "WTPTAU1", "WTTQAU1"}
)

# Records of loads. The last two letters of a name say which loads: those of a bus (BL), an
# owner (OW), a zone (ZN) or an area (AR), or all (AL).
LOAD_MODELS = {
    "LDSHBL": DyrModel(
        "relay",
        "f1 t1 frac1 f2 t2 frac2 f3 t3 frac3 tb",
        needs={"fractions from 0 to 1": lambda v: all(0 <= v[f"frac{n}"] <= 1 for n in (1, 2, 3))},
    ),
    "LDFR": DyrModel("load", "m n r s"),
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
