"""A translated object: one program that starts it, and one that steps it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ddfc_fmi.deploy.translation.memory import UNSET
from ddfc_fmi.deploy.translation.python_statements import (
    Register,
    Statement,
    only_for,
    read_by,
    walk,
    written_by,
)
from ddfc_fmi.deploy.translation.translator import Translator


@dataclass(frozen=True)
class Program:
    """`start` turns the parameters into the state; `step` advances it and sets the outputs."""

    parameters: list[Register]
    inputs: list[Register]
    outputs: list[Register]
    state: list[Register]
    start: list[Statement]
    step: list[Statement]

    def scratch(self, statements: Sequence[Statement]) -> list[Register]:
        """List the variables that matter only within one of the two programs."""
        shared = {*self.outputs, *self.state}
        return [variable for variable in written_by(statements) if variable not in shared]


def translate(
    make: Callable[[Translator, list[Register]], Any],
    step: Callable[[Translator, Any, list[Register]], Sequence[Any]],
    are_positive: Sequence[bool],
    input_count: int,
    modules: Sequence[str],
) -> Program:
    """Translate what `make` calls with the parameters, and `step` with its result and inputs.

    `are_positive` tells of each parameter whether `make` refuses all but positive values.
    """
    translator = Translator(modules)
    memory = translator.memory
    parameters = [memory.variable("parameter") for _ in are_positive]
    inputs = [memory.variable("input", mutable=False) for _ in range(input_count)]
    kept = [Register(f"kept_{k}", positive=positive) for k, positive in enumerate(are_positive)]
    for copy, parameter in zip(kept, parameters, strict=True):
        memory.assign(copy, parameter)
    made = make(translator, kept)
    outputs: list[Register] = []

    def body() -> None:
        outputs[:] = memory.merged(UNSET, list(step(translator, made, inputs)))

    stepping, starting, size = memory.repeated(body), memory.block, 0
    while size != (size := sum(1 for _ in walk(starting + stepping))):
        needed = read_by(starting + stepping) | set(outputs)
        starting, stepping = only_for(starting, needed), only_for(stepping, needed)
    used = read_by(stepping) | set(written_by(stepping))
    state = [variable for variable in written_by(starting) if variable in used]
    return Program(parameters, inputs, outputs, state, starting, stepping)
