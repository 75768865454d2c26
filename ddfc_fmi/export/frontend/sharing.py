"""Evaluating what a class writes once, for all of its instances that have the same structure.

Instances of one shape list their leaves in the same order, so a leaf is known by its offset. The
first is evaluated. Another takes the result if its parameters lead to the same decisions.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

from ddfc_fmi.export.frontend.arithmetic import SYMBOLIC, Value, variability_of
from ddfc_fmi.export.frontend.connections import Link
from ddfc_fmi.export.frontend.contexts import Context, Effects
from ddfc_fmi.export.frontend.equations import Algorithm, Equations, Written
from ddfc_fmi.export.frontend.expressions import Evaluator
from ddfc_fmi.export.frontend.flat_model import (
    Body,
    DiscreteUse,
    Equation,
    Formula,
    ModelPart,
    Operation,
    Slot,
    Variability,
)
from ddfc_fmi.export.frontend.instance_tree import ClassInstance, Leaf, Scope, Symbol, symbol_of
from ddfc_fmi.export.frontend.listing import EQUATION, Listing, Setting, typed
from ddfc_fmi.export.frontend.parameters import part_of
from ddfc_fmi.export.frontend.places import InvalidError, Place, mistake, placed

_REMEMBERED = 16  # results for each shape; with more, searching them would outgrow evaluating


@dataclass
class _Result:
    """What an instance comes to. Its leaves are those of `origin`, the first such instance."""

    origin: ClassInstance
    body: Body
    leaves: list[Leaf] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    values: list[tuple[Value, list[Leaf]] | None] = field(default_factory=list)  # by setting
    effects: Effects = field(default_factory=Effects)


class Sharing:
    """Gives every instance its part and links, and every variable its values."""

    def __init__(self, evaluator: Evaluator, listing: Listing) -> None:
        self.parts: list[ModelPart] = []
        self.links: list[Link] = []
        self._evaluator = evaluator
        self._leaves = listing.leaves
        self._results: dict[Any, deque[_Result]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        for instance in listing.instances:
            self._instance(instance, listing.settings.pop(instance, []))
        for package, settings in listing.settings.items():  # written in the definitions of types
            self._apply(self._evaluate(package, settings, []), package, settings)

    def _instance(self, instance: ClassInstance, settings: list[Setting]) -> None:
        # A class that is inherited along two paths gives its equations once.
        scopes = {
            id(x.owner.definition): x
            for x in instance.scopes
            if x.owner and x.owner.definition.sections
        }
        if not scopes and not settings:
            return
        first = instance.first
        written = (
            (
                leaf.position - first,
                name,
                id(layer.modification.value),
                layer.scope.owner,
                layer.path,
            )
            for leaf, name, layer in settings
        )
        known = self._results[instance.shape, *written]
        result = next((result for result in known if self._agrees(result, instance)), None)
        if result is None:
            result = self._evaluate(instance, settings, list(scopes.values()))
            known.appendleft(result)
        self._apply(result, instance, settings)

    def _moved(self, leaves: list[Leaf], result: _Result, instance: ClassInstance) -> list[Leaf]:
        """Return the counterparts of the origin's leaves. Those outside it are the same for all."""
        first, stop = result.origin.first, result.origin.stop
        shift, listed = instance.first - first, self._leaves
        return [listed[x.position + shift] if first <= x.position < stop else x for x in leaves]

    def _agrees(self, result: _Result, instance: ClassInstance) -> bool:
        def moved(leaf: Leaf) -> Leaf:
            return self._moved([leaf], result, instance)[0]

        computed, decisions = self._evaluator.parameters.computed, result.effects.decisions
        return all(computed(value, forced, moved) == found for value, forced, found in decisions)

    def _apply(self, result: _Result, instance: ClassInstance, settings: list[Setting]) -> None:
        body = result.body
        if (
            body.equations
            or body.initial_equations
            or body.whens
            or body.assertions
            or body.initial_assertions
        ):
            variables = tuple(x.variable for x in self._moved(result.leaves, result, instance))
            self.parts.append(ModelPart(instance.name, body, variables))
            for slot in body.stepped:
                variables[slot.index].variability = Variability.DISCRETE
        for a, sign_a, b, sign_b, place in result.links:
            a, b = self._moved([a, b], result, instance)
            self.links.append(Link(a, sign_a, b, sign_b, place))
        for (leaf, name, _), found in zip(settings, result.values, strict=True):
            if found:
                value, leaves = found
                if isinstance(value, SYMBOLIC):
                    moved = self._moved(leaves, result, instance)
                    value = Formula(value, tuple([x.variable for x in moved]))
                setattr(leaf.variable, name, value)

    def _evaluate(
        self, instance: ClassInstance, settings: list[Setting], scopes: list[Scope]
    ) -> _Result:
        name = instance.meaning.core.name if instance.meaning else instance.name
        result = _Result(instance, Body(name))
        effects, running, initial = result.effects, Written(), Written()
        checks: dict[bool, list[Any]] = {False: [], True: []}
        wholes: dict[tuple[int, Scope], Value] = {}
        for leaf, target, layer in settings:
            effects.assertions = checks[target != EQUATION]
            written, place = layer.modification.value, layer.modification.place
            key = id(written), layer.scope
            if key not in wholes:
                wholes[key] = self._evaluator.value(written, Context(layer.scope, effects))
            with placed(place):
                try:
                    value = typed(part_of(wholes[key], layer, 0), leaf, target)
                except InvalidError as error:
                    raise InvalidError(f"{leaf.variable.name}: {error}") from None
                if target in ("fixed", "unit"):
                    value = self._evaluator.parameters.force(value, effects)
            if target == EQUATION:
                running.equations.append(Equation(symbol_of(leaf), value, place))
                result.values.append(None)
                continue
            if target == "value":
                self._check_variability(leaf, value, place)
            slots = _Slots()
            result.values.append((slots.of(value), slots.leaves))
        for scope in scopes:
            assert scope.owner
            for keyword, is_initial, clauses in scope.owner.definition.sections:
                effects.assertions = checks[is_initial]
                kind = Equations if keyword == "equation" else Algorithm
                section = kind(self._evaluator)
                found = section.expand(clauses, Context(scope, effects, is_initial=is_initial))
                (initial if is_initial else running).add(found)

        effects.discrete_uses += [
            DiscreteUse("=", right, place)
            for left, right, place in running.equations
            if isinstance(left, Symbol)
            and left.variability is Variability.DISCRETE
            and variability_of(right) is Variability.CONTINUOUS
        ]
        slots, body = _Slots(), result.body
        body.equations, body.initial_equations = slots.of([running.equations, initial.equations])
        body.whens, body.stepped = slots.of([running.whens, running.stepped])
        body.discrete_uses = slots.of(effects.discrete_uses)
        body.assertions, body.initial_assertions = slots.of([checks[False], checks[True]])
        body.slots, result.leaves, result.links = slots.slots, slots.leaves, running.links
        effects.decisions = list(dict.fromkeys(effects.decisions))
        return result

    def _check_variability(self, leaf: Leaf, value: Value, place: Place) -> None:
        allowed = leaf.variable.variability
        if variability_of(value) > allowed and not self._evaluator.parameters.is_free(leaf):
            kind, name = allowed.name.lower(), leaf.variable.name
            cause = "changes in time" if allowed else "is not constant"
            raise mistake(place, f"the {kind} {name} is given a value that {cause}")


class _Slots:
    """Copies expressions, and the lists and tuples that hold them, with a slot for each symbol."""

    def __init__(self) -> None:
        self.slots: list[Slot] = []
        self.leaves: list[Leaf] = []
        self._done: dict[Slot | Operation, Slot | Operation] = {}

    def of(self, item: Any) -> Any:
        if isinstance(item, Symbol | Operation):
            return self._expression(item)
        if isinstance(item, list | tuple) and not isinstance(item, Place):
            parts = [self.of(part) for part in item]
            return getattr(type(item), "_make", type(item))(parts)
        return item

    def _expression(self, root: Any) -> Slot | Operation:
        done, pending = self._done, [root]
        while pending:  # an algorithm can make an expression too deep for recursion
            node = pending[-1]
            if node in done:
                pending.pop()
            elif isinstance(node, Symbol):
                done[node] = slot = Slot(len(self.slots), node.type, node.variability)
                self.slots.append(slot)
                self.leaves.append(node.leaf)
            elif missing := [x for x in node.operands if isinstance(x, SYMBOLIC) and x not in done]:
                pending += reversed(missing)
            else:
                operands = tuple([done[x] if isinstance(x, SYMBOLIC) else x for x in node.operands])
                done[node] = Operation(node.name, operands, node.type, node.variability, node.event)
        return done[root]
