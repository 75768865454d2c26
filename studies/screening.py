"""How often the screening of recordings catches a fault, and how often it harms a good record.

Run as `python -m studies.screening [N]`, to put each fault into N of the records, or into all.
It prints the figures of docs/recordings.md.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import read_recordings
from tests.recordings.field import (
    BAD_COLUMNS,
    BAD_METERS,
    BAD_VALUES,
    layout,
    random_record,
    with_inertias,
)

SEEDS = range(5000, 5200)  # none was used to set a threshold
OUTCOMES = ("Left out", "Refused", "Passed")


def outcome(table, expected, path):
    table.to_csv(path, index=False)
    try:
        notes = read_recordings(path, expected).notes
    except InputError:
        return "Refused"
    return "Left out" if any("column" in note for note in notes) else "Passed"


def cases(seed, spoilt):
    event, made = random_record(seed, probing=False)
    expected = with_inertias(layout(made["areas"], probing=False))
    yield "none, in an event", event, expected
    for name, spoil in BAD_METERS.items() if spoilt else ():
        yield f"{name}, in an event", spoil(event), expected
    table, made = random_record(seed, probing=True)
    expected, at_s = layout(made["areas"]), np.random.default_rng(seed).uniform(8, 22)
    yield "none, in probing", table, with_inertias(expected)
    if not spoilt:
        return
    yield from ((name, spoil(table, at_s), expected) for name, spoil in BAD_VALUES.items())
    yield from ((name, spoil(table), expected) for name, spoil in BAD_COLUMNS.items())
    expected = with_inertias(expected)
    yield from ((name, spoil(table), expected) for name, spoil in BAD_METERS.items())


def main(spoilt):
    counts = defaultdict(Counter)
    with TemporaryDirectory() as folder:
        for seed in SEEDS:
            for name, table, expected in cases(seed, seed in SEEDS[:spoilt]):
                counts[name][outcome(table, expected, Path(folder, "record.csv"))] += 1
    print(f"| Fault | {' | '.join(OUTCOMES)} |\n|---|---|---|---|")
    for name, own in counts.items():
        print(f"| {name[0].upper()}{name[1:]} | {' | '.join(str(own[x]) for x in OUTCOMES)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else len(SEEDS))
