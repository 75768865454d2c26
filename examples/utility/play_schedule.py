"""Stand in for the field: play schedule.csv on utility.fmu and save what the PMUs would.

Writes pmu-probing.csv, and pmu-event.csv with a 25 MW load step in the south. Both look like a
historian's export: 50 frames a second, clock times, absolute values, semicolons, decimal commas,
a title, a row of units, and frames lost on the way.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import fmpy
import numpy as np
import pandas as pd

FRAME_S, SETTLE_S, LEAD_S = 0.02, 2, 3
# Each column's variable, unit, factor from the FMU's unit, and noise.
COLUMNS = {
    "PMU N1 Frequenz": ("north.pmu.w", "Hz", 1 / (2 * np.pi), 1e-4),
    "PMU S4 Frequenz": ("south.pmu.w", "Hz", 1 / (2 * np.pi), 1e-4),
    "Leitung 7 Nord": ("north.line7.P", "MW", 1e-3, 1.0),
    "Leitung 7 Süd": ("south.line7.P", "MW", 1e-3, 1.0),
    "BESS Nord Soll": ("north.bess.Pref", "kW", 1, 0),
    "BESS Süd Soll": ("south.bess.Pref", "kW", 1, 0),
    "PV Soll": ("south.pv.dPref", "MW", 100, 0),
}


def play(inputs: pd.DataFrame) -> pd.DataFrame:
    """Hold each row of `inputs` from its time on, and read the columns' variables at each frame."""
    description = fmpy.read_model_description("utility.fmu")
    references = {v.name: v.valueReference for v in description.modelVariables}
    time_s = np.arange(-LEAD_S - SETTLE_S, inputs.index[-1] + 2, FRAME_S).round(3)
    held = inputs.reindex(time_s, method="ffill").bfill()
    rows = []
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        fmu = fmpy.instantiate_fmu(fmpy.extract("utility.fmu", folder), description)
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        for frame, values in enumerate(held.to_numpy()):
            fmu.setReal([references[name] for name in held], values)
            rows.append(fmu.getReal([references[name] for name, *_ in COLUMNS.values()]))
            fmu.doStep(frame * FRAME_S, FRAME_S)
        fmu.freeInstance()
    return pd.DataFrame(rows, time_s, list(COLUMNS)).loc[-LEAD_S:]


def save(path: str, table: pd.DataFrame, lost: list[int]) -> None:
    """Add meter noise, and write the frames that are not `lost`."""
    factors, noises = np.transpose([column[2:] for column in COLUMNS.values()])
    table = table * factors + np.random.default_rng(0).standard_normal(table.shape) * noises
    clock = pd.Timestamp("2026-03-14 10:00") + pd.to_timedelta(table.index, "s").round("ms")
    table.insert(0, "Zeit", clock.strftime("%d.%m.%Y %H:%M:%S.%f").str[:-3])
    rows = table.round(5).drop(index=table.index[lost])
    with Path(path).open("w", encoding="cp1252", newline="") as file:
        file.write("Export aus dem PMU-Archiv\r\n" + ";".join(table) + "\r\n")
        file.write(";" + ";".join(unit for _, unit, *_ in COLUMNS.values()) + "\r\n")
        rows.to_csv(file, sep=";", decimal=",", header=False, index=False, lineterminator="\r\n")
    print(path)


if __name__ == "__main__":
    schedule = pd.read_csv("schedule.csv", index_col="time")
    probing = pd.DataFrame(
        {
            "north.bess.Pref": 1000 * schedule["north_battery.absolute_mw"],
            "south.bess.Pref": 1000 * schedule["south_battery.absolute_mw"],
            "south.pv.dPref": schedule["solar.setpoint_mw"] / 100,
        }
    )
    save("pmu-probing.csv", play(probing), lost=[*range(700, 708), *range(1500, 1650)])
    event = pd.DataFrame({"south.dPload": [0, 25e3, 25e3]}, [0.0, 2.0, 30.0])
    save("pmu-event.csv", play(event), lost=[900, 901])
