"""CasADi expressions as numbered operations, each distinct one stored once."""

from collections.abc import Iterable, Iterator, Sequence

import casadi as ca

from ddfc_fmi.export.builtin.model import Variable

_LIBRARY = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp")
# The C for each operation on a and b, both compiled and interpreted.
OPERATIONS: dict[int, str] = {
    ca.OP_ASSIGN: "{a}",
    ca.OP_ADD: "{a} + {b}",
    ca.OP_SUB: "{a} - {b}",
    ca.OP_MUL: "{a} * {b}",
    ca.OP_DIV: "{a} / {b}",
    ca.OP_NEG: "-{a}",
    ca.OP_SQ: "{a} * {a}",
    ca.OP_TWICE: "2 * {a}",
    ca.OP_INV: "1 / {a}",
    ca.OP_POW: "pow({a}, {b})",
    ca.OP_CONSTPOW: "pow({a}, {b})",
    ca.OP_ATAN2: "atan2({a}, {b})",
    ca.OP_FMIN: "minimum({a}, {b})",
    ca.OP_FMAX: "maximum({a}, {b})",
    ca.OP_SIGN: "({a} > 0) - ({a} < 0)",
    ca.OP_LT: "{a} < {b}",
    ca.OP_LE: "{a} <= {b}",
    ca.OP_EQ: "{a} == {b}",
    ca.OP_NE: "{a} != {b}",
    ca.OP_NOT: "{a} == 0",
    ca.OP_AND: "{a} != 0 && {b} != 0",
    ca.OP_OR: "{a} != 0 || {b} != 0",
    ca.OP_IF_ELSE_ZERO: "{a} != 0 ? {b} : 0",
    **{
        getattr(ca, f"OP_{name.upper()}"): f"{name}({{a}})"
        for name in (*_LIBRARY, "log", "fabs", "floor", "ceil")
    },
}
VARIABLE, CONSTANT = -1, -2

# For each variable in an expression, the variables that its coefficient depends on.
# The expression is linear in a variable that is not in its own set.
Coefficients = dict[Variable, frozenset[Variable]]


class Graph:
    """`nodes[k]` is (operation, a, b), where a and b are earlier nodes; or it is a leaf."""

    def __init__(self, variables: dict[str, Variable]) -> None:
        self.nodes: list[tuple[int, int, int]] = []
        self.variables: dict[int, Variable] = {}
        self.constants: dict[int, float] = {}
        self._by_name = variables
        self._numbers: dict[object, int] = {}

    def node(self, operation: int, a: int, b: int) -> int:
        """Return the number of an operation. One with a single operand has it twice."""
        entry = (operation, a, b)
        number = self._numbers.setdefault(entry, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(entry)
        return number

    def read(self, expressions: Sequence[ca.SX] | ca.SX) -> list[int]:
        """Return the node for each scalar, or for each nonzero of a matrix."""
        if not isinstance(expressions, ca.SX):
            expressions = ca.vertcat(ca.SX(0, 1), *expressions)
        symbols = ca.symvar(expressions)
        function = ca.Function("f", [ca.vertcat(ca.SX(0, 1), *symbols)], [expressions])
        leaves = [self._leaf(VARIABLE, symbol.name()) for symbol in symbols]
        results = [0] * expressions.nnz()
        registers = [0] * function.sz_w()
        kind_of, inputs_of = function.instruction_id, function.instruction_input
        outputs_of = function.instruction_output
        for k in range(function.n_instructions()):
            kind = kind_of(k)
            if kind in OPERATIONS:
                given = inputs_of(k)
                node = self.node(kind, registers[given[0]], registers[given[-1]])
            elif kind == ca.OP_INPUT:
                node = leaves[inputs_of(k)[1]]
            elif kind == ca.OP_CONST:
                node = self._leaf(CONSTANT, repr(function.instruction_constant(k)))
            else:
                assert kind == ca.OP_OUTPUT, f"CasADi operation {kind}"
                results[outputs_of(k)[1]] = registers[inputs_of(k)[0]]
                continue
            registers[outputs_of(k)[0]] = node
        return results

    def _leaf(self, kind: int, text: str) -> int:
        number = self._numbers.setdefault((kind, text), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((kind, number, number))
            if kind == VARIABLE:
                self.variables[number] = self._by_name[text]
            else:
                self.constants[number] = float(text)
        return number

    def needed(self, root: int, done: set[int]) -> Iterator[int]:
        """Yield the operations under `root` that are not `done`, operands first, and mark them."""
        stack = [root]
        while stack:
            number = stack.pop()
            if number < 0:
                yield ~number
            elif number not in done:
                operation, a, b = self.nodes[number]
                if operation >= 0:
                    done.add(number)
                    stack += (~number, b, a)


def coefficients(variables: dict[str, Variable], items: Iterable[ca.SX]) -> list[Coefficients]:
    """Find which variables each expression uses, and which of them it is linear in."""
    graph = Graph(variables)
    roots = graph.read(list(items))
    found: list[Coefficients] = []
    for number, (operation, i, j) in enumerate(graph.nodes):
        if operation < 0:
            found.append({graph.variables[number]: frozenset()} if operation == VARIABLE else {})
            continue
        a, b = found[i], found[j]
        if operation in (ca.OP_NEG, ca.OP_TWICE):
            found.append(a)
            continue
        if operation == ca.OP_MUL:
            a, b = {v: c.union(b) for v, c in a.items()}, {v: c.union(a) for v, c in b.items()}
        elif operation == ca.OP_DIV:
            a, b = {v: c.union(b) for v, c in a.items()}, dict.fromkeys(b, frozenset(a | b))
        elif operation not in (ca.OP_ADD, ca.OP_SUB):
            a, b = dict.fromkeys(a | b, frozenset(a | b)), {}
        found.append(a | {v: c | a[v] if v in a else c for v, c in b.items()})
    return [found[root] for root in roots]
