import pickle

import pytest

from ddfc_fmi.errors import Fault, RunError, SimulationError
from ddfc_fmi.sweeps.statuses import stopped


@pytest.mark.parametrize(
    ("fault", "status"),
    [(Fault.HUNG, "hung"), (Fault.CRASHED, "crashed"), (Fault.UNSTABLE, "unstable")],
)
def test_a_failure_is_sorted_by_its_type_even_across_processes(fault, status):
    error = pickle.loads(pickle.dumps(SimulationError("anything", 2, ("last",), fault=fault)))
    row = stopped(error, own_fmu=False)
    assert (row.status, row.cause, row.log) == (status, "at t = 2 s: anything", ("last",))


def test_the_words_of_a_message_decide_nothing():
    error = RunError("a user's estimator says: the FMU crashed, and the tap has moved by 2")
    assert stopped(error, own_fmu=True).status == "failed"
