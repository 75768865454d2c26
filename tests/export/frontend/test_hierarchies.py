"""Generated hierarchies of modifiers and redeclarations give the values that they are known to."""

from tests.export.frontend.flat_values import flattened, values_of
from tests.export.frontend.hierarchies import SEEDS, Hierarchy


def test_every_parameter_has_its_known_value(tmp_path):
    for hierarchy in map(Hierarchy, SEEDS):
        assert values_of(flattened(tmp_path, hierarchy.text)) == hierarchy.values, hierarchy.text
