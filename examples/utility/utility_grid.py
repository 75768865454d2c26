"""An invented 50 Hz grid with little inertia, in another tool's names and units.

North runs on hydro, whose power first falls when its gate opens. South has one steam plant among
many inverters, and imports 100 MW over line 7. The meters start cold, so the outputs need a moment
to settle.
"""

import math
from xml.etree.ElementTree import Element, SubElement

from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

NOMINAL_HZ = 50.0
STEP_S = 0.01
METER_S = 0.02

HYDRO_MVA, HYDRO_MW = 2000.0, 1400.0
HYDRO_DROOP, TRANSIENT_DROOP, RESET_S, GATE_S = 0.05, 0.56, 7.0, 0.3
STEAM_MVA, STEAM_MW = 800.0, 600.0
STEAM_DROOP, VALVE_S, REHEAT_S, HIGH_PRESSURE_SHARE = 0.05, 0.3, 7.0, 0.3
LOAD_MW_PER_HZ = (30.0, 32.0)
LINE_MW, LINE_PEAK_MW, DAMPER_MW_PER_HZ = 100.0, 320.0, 60.0
INVERTER_S, INVERTER_DROOP = 0.05, 0.04
# Area, dispatch, lower limit, upper limit: the two batteries and the curtailed solar park.
INVERTERS = ((0, 10.0, -80.0, 80.0), (1, 0.0, -60.0, 60.0), (1, 50.0, 0.0, 90.0))
WIND_FARM_MW = 40.0

PARAMETERS = {
    "hydro.H": (3.0, "s", "Inertia constant of the hydro plants"),
    "hydro.Tw": (1.5, "s", "Water starting time"),
    "steam.H": (3.5, "s", "Inertia constant of the steam plant"),
}
INPUTS = {
    "north.bess.Pref": (10e3, "kW", "Battery power reference"),
    "south.bess.Pref": (0.0, "kW", "Battery power reference"),
    "south.pv.dPref": (0.0, "1", "Change of the solar park's power reference, on 100 MVA"),
    "north.dPload": (0.0, "kW", "Extra load"),
    "south.dPload": (0.0, "kW", "Extra load"),
}


class UtilityGrid(Fmi2Slave):
    description = "Two-area 50 Hz grid with hydro in the north and low inertia in the south"

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.values, self.units = {}, {}
        for name, entry in PARAMETERS.items():
            self.add(Real, name, *entry, Fmi2Causality.parameter, Fmi2Variability.fixed)
        for name, entry in INPUTS.items():
            self.add(Real, name, *entry, Fmi2Causality.input, Fmi2Variability.continuous)
        trip = (False, None, "Disconnect the 40 MW wind farm")
        self.add(Boolean, "south.wind.trip", *trip, Fmi2Causality.input, Fmi2Variability.discrete)
        # Frequencies, angle, dashpot, gate, flow, valve, reheater, inverters, meters.
        opening = HYDRO_MW / HYDRO_MVA
        self.x = [0.0, 0.0, math.asin(LINE_MW / LINE_PEAK_MW), 0.0, opening, opening, 0.0, 0.0]
        self.x += [dispatch for _, dispatch, _, _ in INVERTERS] + [0.0, 0.0, 0.0]
        outputs = {
            "north.pmu.w": (11, NOMINAL_HZ, math.tau, "rad/s", "Bus frequency"),
            "south.pmu.w": (12, NOMINAL_HZ, math.tau, "rad/s", "Bus frequency"),
            "north.line7.P": (13, 0, 1e3, "kW", "Tie line power, leaving the north"),
            "south.line7.P": (13, 0, 1e3, "kW", "Tie line power, arriving in the south"),
            "north.bess.P": (8, 0, 1e3, "kW", "Battery power"),
            "south.bess.P": (9, 0, 1e3, "kW", "Battery power"),
            "south.pv.P": (10, 0, 0.01, "1", "Solar park power, on 100 MVA"),
        }
        for name, (state, offset, scale, unit, text) in outputs.items():
            self.units[name] = unit
            output = Real(name, causality=Fmi2Causality.output, description=text)
            output.getter = lambda i=state, a=offset, b=scale: (self.x[i] + a) * b
            self.register_variable(output)

    def add(self, kind, name, start, unit, text, causality, variability):
        self.values[name], self.units[name] = start, unit
        variable = kind(name, causality=causality, variability=variability, description=text)
        variable.getter = lambda: self.values[name]
        variable.setter = lambda value: self.values.update({name: value})
        self.register_variable(variable)

    def to_xml(self, model_options=None):
        """Declare the units, for which PythonFMU has no argument."""
        root = super().to_xml(model_options or {})
        definitions = Element("UnitDefinitions")
        root.insert(1, definitions)
        for unit in sorted(set(filter(None, self.units.values()))):
            SubElement(definitions, "Unit", name=unit)
        for variable in root.iter("ScalarVariable"):
            if unit := self.units[variable.get("name")]:
                variable[0].set("unit", unit)
        return root

    def rates(self, x):
        v = self.values
        north_hz, south_hz, angle, dashpot, gate, flow, valve, reheater = x[:8]
        df_hz = (north_hz, south_hz)
        line_mw = LINE_PEAK_MW * math.sin(angle) + DAMPER_MW_PER_HZ * (north_hz - south_hz)

        # Transient droop: the gate answers at first with the small gain, later with the large one.
        error = -north_hz / NOMINAL_HZ
        order = HYDRO_MW / HYDRO_MVA + error / TRANSIENT_DROOP
        order += dashpot * (1 / HYDRO_DROOP - 1 / TRANSIENT_DROOP)
        head = (flow / gate) ** 2
        steam = HIGH_PRESSURE_SHARE * valve + (1 - HIGH_PRESSURE_SHARE) * reheater
        valve_order = min(-south_hz / NOMINAL_HZ / STEAM_DROOP, 1 - STEAM_MW / STEAM_MVA)
        surplus_mw = [
            HYDRO_MVA * flow * head - HYDRO_MW - (line_mw - LINE_MW) - v["north.dPload"] / 1e3,
            STEAM_MVA * steam + (line_mw - LINE_MW) - v["south.dPload"] / 1e3,
        ]
        surplus_mw[1] -= WIND_FARM_MW * v["south.wind.trip"]

        references_mw = (
            v["north.bess.Pref"] / 1e3,
            v["south.bess.Pref"] / 1e3,
            INVERTERS[2][1] + 100 * v["south.pv.dPref"],
        )
        inverter_rates = []
        for (area, dispatch, low, high), reference, power in zip(
            INVERTERS, references_mw, x[8:11], strict=True
        ):
            wanted = reference - high * df_hz[area] / NOMINAL_HZ / INVERTER_DROOP
            inverter_rates.append((min(max(wanted, low), high) - power) / INVERTER_S)
            surplus_mw[area] += power - dispatch

        stored_mws = (v["hydro.H"] * HYDRO_MVA, v["steam.H"] * STEAM_MVA)
        return [
            *(
                (surplus_mw[i] - LOAD_MW_PER_HZ[i] * df_hz[i]) * NOMINAL_HZ / (2 * stored_mws[i])
                for i in (0, 1)
            ),
            math.tau * (north_hz - south_hz),
            (error - dashpot) / (RESET_S * TRANSIENT_DROOP / HYDRO_DROOP),
            (min(max(order, 0.05), 1.0) - gate) / GATE_S,
            (1 - head) / v["hydro.Tw"],
            (valve_order - valve) / VALVE_S,
            (valve - reheater) / REHEAT_S,
            *inverter_rates,
            (north_hz - x[11]) / METER_S,
            (south_hz - x[12]) / METER_S,
            (line_mw - x[13]) / METER_S,
        ]

    def do_step(self, current_time, step_size):
        count = max(math.ceil(step_size / STEP_S - 1e-6), 1)
        h = step_size / count
        for _ in range(count):  # the midpoint rule
            middle = [x + h / 2 * rate for x, rate in zip(self.x, self.rates(self.x), strict=True)]
            self.x = [x + h * rate for x, rate in zip(self.x, self.rates(middle), strict=True)]
        return True
