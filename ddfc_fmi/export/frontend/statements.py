"""Running an algorithm on symbols (specification, chapter 11).

Where a condition is not known, both branches run, and each variable becomes an if-expression.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, lookup, syntax
from ddfc_fmi.export.frontend.arithmetic import Record, Value, binary, expect, opposite, type_of
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.instance_tree import Component
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, placed

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator

IS_SET = "is set"  # in the store with a variable: whether each of its scalars has a value
_JUMPS = ("break", "return")  # in the store, each holds the condition under which it was met


class Statements:
    """Runs the statements of a function, changing the store of their context."""

    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator = evaluator

    def run(self, clauses: syntax.Clauses, context: Context) -> None:
        """Run statements in turn."""
        for clause in clauses:
            going = self._going(context)
            if going is False:
                return
            with placed(clause.place):
                context.effects.step()
                if going is True:
                    self._statement(clause, context)
                else:
                    self._both(going, (clause,), (), context)

    def when(self, clause: syntax.WhenClause, context: Context) -> None:
        """Run a when-statement."""
        raise InvalidError("a when-statement cannot stand here")

    def assign(self, target: syntax.Reference, value: Value, context: Context) -> None:
        """Change a variable of the function, or a part of one."""
        found = lookup.find_first(target, context.scope)
        if found is None:
            raise lookup.undeclared(target, context.scope)
        component = found[0]
        if (
            target.names[0] in context.indices
            or not isinstance(component, Component)
            or component not in context.store
            or inheritance.declared(component).prefixes & {"input", "constant", "parameter"}
        ):
            raise InvalidError(f'"{target}" cannot be assigned')
        sizes = [size for size, _ in inheritance.declared(component).dimensions]
        if (
            None in sizes
            and target.subscripts == ((),)
            and len(arrays.shape_of(value)) == len(sizes)
        ):
            context.store[component] = value  # a size of : follows what is assigned
            if (component, IS_SET) in context.store:
                context.store[component, IS_SET] = arrays.each_scalar(lambda _: True, value)
        else:
            steps = [
                x for pair in zip(target.names, target.subscripts, strict=True) for x in pair if x
            ]
            context.store[component] = self._changed(
                context.store[component], steps[1:], value, context
            )
            if (is_set := context.store.get((component, IS_SET))) is not None:
                part = arrays.each_scalar(lambda _: True, value)
                context.store[component, IS_SET] = self._changed(is_set, steps[1:], part, context)

    def _changed(self, old: Value, steps: list[Any], new: Value, context: Context) -> Value:
        """Return a copy of a value, with the part that fields and subscripts lead to replaced."""
        if not steps:
            if isinstance(old, Record) and isinstance(new, Record) and old.kind is new.kind:
                return new
            return arrays.each_scalar(lambda a, b: expect(b, type_of(a)), old, new)
        step, *rest = steps
        if isinstance(step, str):
            if not isinstance(old, Record) or step not in old.fields:
                raise InvalidError(f"a value of the type {type_of(old)} has no part {step}")
            changed = self._changed(old.fields[step], rest, new, context)
            return Record(old.kind, old.fields | {step: changed})
        sizes = arrays.shape_of(old)
        if len(step) > len(sizes):
            raise InvalidError(f"{arrays.describe(sizes)} cannot take {len(step)} subscripts")
        evaluator = self.evaluator
        indices = [
            None
            if written is None
            else evaluator.references.index(
                evaluator.value(written, replace(context, end=size)), size, context
            )
            for written, size in zip(step, sizes, strict=False)
        ]
        context.effects.step(old.size // 1000)
        return arrays.replaced(
            old, indices, self._changed(arrays.select(old, indices), rest, new, context)
        )

    def _going(self, context: Context) -> Value:
        return opposite(binary("or", *(context.store.get(jump, False) for jump in _JUMPS)))

    def _statement(self, clause: syntax.SyntaxNode, context: Context) -> None:
        evaluator = self.evaluator
        match clause:
            case syntax.Equate():
                for target, value in sides(evaluator, clause, context):
                    if not isinstance(target, syntax.Reference):
                        raise InvalidError("only a variable can be assigned")
                    self.assign(target, value, context)
            case syntax.Call():
                evaluator.calls.results(clause, context)
            case syntax.IfClause():
                condition = evaluator.condition(clause.condition, context)
                if isinstance(condition, bool):
                    self.run(clause.then if condition else clause.otherwise, context)
                else:
                    self._both(condition, clause.then, clause.otherwise, context)
            case syntax.ForClause():
                for inner in evaluator.passes(clause.index, clause.body, context):
                    context.effects.step()
                    self.run(clause.body, inner)
                    if self._going(context) is False:
                        break
                context.store.pop("break", None)
            case syntax.WhileClause():
                self._while(clause, context)
            case syntax.WhenClause():
                self.when(clause, context)
            case syntax.Jump():
                if clause.keyword == "return" and not context.frames:
                    raise InvalidError("return can only stand in a function")
                context.store[clause.keyword] = True

    def _while(self, clause: syntax.WhileClause, context: Context) -> None:
        while (going := self._going(context)) is not False:
            context.effects.step()
            condition = binary("and", going, self.evaluator.value(clause.condition, context))
            known = self.evaluator.parameters.settle(condition, context.effects, force=True)
            if known is None:
                raise BeyondError("a while-loop whose condition is not known while building")
            if not known:
                break
            self.run(clause.body, context)
        context.store.pop("break", None)

    def _both(
        self, condition: Value, then: syntax.Clauses, otherwise: syntax.Clauses, context: Context
    ) -> None:
        stores = []
        for clauses, given in ((then, condition), (otherwise, opposite(condition))):
            # A branch that runs has met no jump so far.
            store = context.store | dict.fromkeys(_JUMPS, False) if clauses else context.store
            self.run(clauses, replace(context.given(given), store=store))
            stores.append(store)
        for key in stores[0] | stores[1]:
            context.store[key] = arrays.choose(condition, *(s.get(key, False) for s in stores))


def sides(
    evaluator: "Evaluator", clause: syntax.Equate, context: Context
) -> Iterator[tuple[syntax.Expr, Value]]:
    """Pair the left side as written, or each name in its list of outputs, with its value."""
    if not isinstance(clause.left, syntax.Outputs):
        yield clause.left, evaluator.value(clause.right, context)
        return
    if not isinstance(clause.right, syntax.Call):
        raise InvalidError("a list in brackets can only receive the outputs of a function")
    results = evaluator.calls.results(clause.right, context)
    if len(results) < len(clause.left.targets):
        raise InvalidError(f"{clause.right.function} has only {len(results)} outputs")
    for target, result in zip(clause.left.targets, results, strict=False):
        if target is not None:
            yield target, result
