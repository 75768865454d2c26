"""The translator against Python itself, on constructs that the law has or may come to have."""

import ctypes
import math
from collections import deque

import numpy as np
import pytest

from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library
from ddfc_fmi.deploy.translation.printing import C, Printer
from ddfc_fmi.deploy.translation.program import translate
from ddfc_fmi.deploy.translation.python_statements import UntranslatableError


class Awkward:
    def __init__(self, gain):
        self.gain, self.count, self.absent, self.flag = gain or 2.0, 0, None, False
        self.rows = deque([[0.0, 0.0]] * 3, maxlen=3)
        self.sums = [0.0] * 3

    def bump(self):
        self.count += 1
        return self.count

    def first_above(self, values, least):
        for index, value in enumerate(values):
            if value < -1:
                continue
            for scale in (1, 2):
                if scale * value > least:
                    return index, scale
                if value < 0:
                    break
            self.sums[index] += value
        return -1, 0

    def update(self, a, b):
        before, oldest = self.count, self.rows[0]
        stale = self.count + self.bump() * self.count
        self.rows.append([a, stale])
        a, b = b, a
        if a > 0 or (self.absent and self.absent.anything):
            self.flag |= b > 1 and self.bump() > 3
        elif b < 0 < self.gain:
            self.flag = False
        total = 0.0
        for k in range(1, self.count - before + 2):
            total += k * self.gain
        while total > abs(b) + 0.5:
            total /= 2
            if total < a:
                break
        found = self.first_above([a, b, a * b], 1.0)
        extremes = [min(a, b, 0), max(self.sums), math.sqrt(a) if a > 0 else self.bump()]
        return [*oldest, total, self.flag, any([a > 1, b > 1]), *found, *extremes]


def program_of(kind):
    return translate(
        lambda translator, parameters: translator.call(kind, *parameters),
        lambda translator, made, inputs: translator.call(made.update, *inputs),
        [False],
        2,
        [__name__],
    )


@pytest.mark.parametrize("gain", [0.0, 0.7])
def test_the_translation_computes_what_python_does(gain, tmp_path):
    program = program_of(Awkward)
    shared = [*program.parameters, *program.inputs, *program.outputs, *program.state]
    printer = Printer(C, {variable: f"v[{k}]" for k, variable in enumerate(shared)})
    lines = ["#include <math.h>", "#define lesser fmin", "#define greater fmax"]
    for name, body in (("begin", program.start), ("advance", program.step)):
        scratch = [f"double {variable.name};" for variable in program.scratch(body)]
        lines += [f"void {name}(double *v) {{", *scratch, *printer.lines(body), "}"]
    (tmp_path / "a.c").write_text("\n".join(lines))
    compile_library([tmp_path / "a.c"], binary := tmp_path / f"a{LIBRARY_SUFFIX}")
    library, values = ctypes.CDLL(str(binary)), (ctypes.c_double * len(shared))(gain)
    library.begin(values)
    python = Awkward(gain)
    for inputs in np.random.default_rng(0).normal(0, 1.5, (400, 2)).tolist():
        values[1:3] = inputs
        library.advance(values)
        wanted = [float(x) for x in python.update(*inputs)]
        assert values[3 : 3 + len(program.outputs)] == pytest.approx(wanted)


class Grows(Awkward):
    def update(self, a, b):
        self.sums.append(a)
        return [a]


class Filters(Awkward):
    def update(self, a, b):
        return [x for x in (a, b) if x > 0]


class FallsOff(Awkward):
    def update(self, a, b):
        if a > 0:
            return [b]
        self.bump()
        return None


@pytest.mark.parametrize("kind", [Grows, Filters, FallsOff])
def test_what_has_no_counterpart_is_refused(kind):
    with pytest.raises(UntranslatableError):
        program_of(kind)
