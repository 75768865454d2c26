"""Each bit of the STAT word, against the table of IEEE C37.118.2."""

import numpy as np
import pytest

from ddfc_fmi.recordings.quality_flags import bad_status
from ddfc_fmi.tables.cells import Cells

# 15 and 14: data error; 13: no synchronism; 12: sorted by arrival. Those below are the trigger,
# a change of configuration, modified data, time quality, unlocked time and the trigger's reason.
UNUSABLE = {15, 14, 13, 12}


@pytest.mark.parametrize("form", ["{:d}", "0x{:04X}", "{:04x}"])
def test_only_the_four_highest_bits_reject_a_sample(form):
    words = np.array([form.format(1 << bit) for bit in range(16)], dtype=object)
    bad = bad_status(Cells(words, np.arange(16), "pmu.csv", "STAT"))
    assert set(np.flatnonzero(bad).tolist()) == UNUSABLE
