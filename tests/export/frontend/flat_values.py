"""What the front end makes of a text, without building an FMU."""

from functools import cache

from ddfc_fmi.export.frontend.arithmetic import compute
from ddfc_fmi.export.frontend.flat_model import Formula
from ddfc_fmi.export.frontend.flatten import flatten
from ddfc_fmi.export.modelica_files import read_root


def flattened(folder, text, model="M"):
    path = folder / "M.mo"
    path.write_text(text, encoding="utf-8")
    return flatten([read_root(path)], model)


def values_of(flat):
    """Return the value of each parameter and constant."""

    @cache
    def value(variable):
        given = variable.value
        if not isinstance(given, Formula):
            return given
        return compute(given.expression, lambda slot: value(given.variables[slot.index]))

    return {x.name: value(x) for x in flat.variables if x.value is not None}
