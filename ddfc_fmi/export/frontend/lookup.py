"""Finding what a name refers to (specification, sections 5.3, 5.4 and 13.2)."""

from collections.abc import Iterator

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.export.frontend import inheritance
from ddfc_fmi.export.frontend.instance_tree import (
    Class,
    ClassInstance,
    Component,
    LocalClass,
    Scope,
)
from ddfc_fmi.export.frontend.places import mistake, unsupported
from ddfc_fmi.export.frontend.syntax import Import, Reference

Member = Component | LocalClass

_WELL_KNOWN = ("Modelica", "ModelicaServices", "Complex", "OpenIPSL", "PowerGrids")
_REFUSED = {"Clock": "clocks", "ExternalObject": "an external object"}
_ALWAYS_VISIBLE = ("Real", "Integer", "Boolean", "String", "StateSelect", "AssertionLevel")


def find_first(reference: Reference, scope: Scope) -> tuple[Member, bool] | None:
    """Look up the first part of a name. Also tell whether it is the scope's own element."""
    name = reference.names[0]
    if name in scope.names and not reference.is_global:
        return scope.instance.members[name], True
    top = top_of(scope)
    if not reference.is_global:
        for around in _outwards(scope):
            if name in around.names:
                return around.instance.members[name], False
            if imported := _imported(name, around, top):
                return imported, False
        if name not in _ALWAYS_VISIBLE:
            return None
    return (top.instance.members[name], False) if name in top.names else None


def find_class(reference: Reference, scope: Scope) -> Class:
    """Look up the name of a class."""
    owner, names = scope.owner, reference.names
    # What lies outside the instance is the same for every instance of the class.
    cache = owner.found if owner and names[0] not in scope.names and not reference.is_global else {}
    if names not in cache:
        first = find_first(reference, scope)
        if first is None:
            raise undeclared(reference, scope)
        member = _descend(first[0], reference)
        if not isinstance(member, LocalClass):
            raise mistake(reference.place, f'"{reference}" is a component, not a class')
        cache[names] = class_of(member)
    return cache[names]


def class_of(member: LocalClass) -> Class:
    """Return the class that an element stands for. An outer one stands for the nearest inner."""
    found = inheritance.redeclared_class(member)
    if "outer" in found.definition.prefixes:
        for holder in holders(member.scope.instance):
            other = holder.members.get(found.definition.name)
            if isinstance(other, LocalClass):
                inner = inheritance.redeclared_class(other)
                if "inner" in inner.definition.prefixes:
                    return inner
    return found


def holders(instance: ClassInstance) -> Iterator[ClassInstance]:
    """Yield the instances around one, the nearest first."""
    while instance.parent:
        instance = instance.parent
        yield instance


def member_of(instance: ClassInstance, reference: Reference, k: int) -> Member:
    """Return the public element that part `k` of a name refers to."""
    name = reference.names[k]
    member = instance.members.get(name)
    if member is None:
        public = (name for name, member in instance.members.items() if not member.protected)
        raise mistake(reference.place, f'"{reference}" is not declared{suggestion(name, public)}')
    if member.protected:
        raise mistake(reference.place, f'"{reference}" cannot be used here: {name} is protected')
    return member


def undeclared(reference: Reference, scope: Scope) -> InputError:
    """Return the error for a name whose first part is unknown."""
    first = reference.names[0]
    if first in _REFUSED:
        return unsupported(reference.place, _REFUSED[first])
    if first in _WELL_KNOWN and first not in top_of(scope).names:
        return mistake(
            reference.place,
            f'"{reference}" is from a library that is not loaded; give the folder of {first} with '
            '--library, or under "libraries" in the grid map',
        )
    visible = [name for around in _outwards(scope) for name in around.names]
    hint = suggestion(first, visible)
    hint = hint if "did you mean" in hint else ""
    return mistake(reference.place, f'"{reference}" is not declared{hint}')


def top_of(scope: Scope) -> Scope:
    """Return the scope of the top-level classes."""
    while scope.owner and scope.owner.enclosing:
        scope = scope.owner.enclosing
    return scope


def _outwards(scope: Scope) -> Iterator[Scope]:
    yield scope
    while (owner := scope.owner) and owner.enclosing:
        if "encapsulated" in owner.definition.prefixes:
            return
        scope = owner.enclosing
        yield scope


def _descend(member: Member, reference: Reference) -> Member:
    for k in range(1, len(reference.names)):
        if not isinstance(member, LocalClass):
            raise mistake(reference.place, f'"{reference}": {member.source.name} is not a class')
        member = member_of(inheritance.contents_of(class_of(member)), reference, k)
    return member


def _imported(name: str, scope: Scope, top: Scope) -> Member | None:
    imports = scope.owner.definition.imports if scope.owner else []
    named = [clause for clause in imports if clause.alias == name]
    if any(clause.target != named[0].target for clause in named):
        raise mistake(named[-1].place, f"{name} is imported twice")
    if named:
        return _target(named[0], top)
    found = set()
    for clause in imports:
        if clause.alias is None:
            package = _target(clause, top)
            if not isinstance(package, LocalClass):
                raise mistake(clause.place, f'"{clause.target}" is not a package')
            member = inheritance.contents_of(class_of(package)).members.get(name)
            if member and not member.protected:
                found.add(member)
            if len(found) > 1:
                raise mistake(clause.place, f"{name} is imported from two packages")
    return found.pop() if found else None


def _target(clause: Import, top: Scope) -> Member:
    if clause.target.names[0] not in top.names:
        raise undeclared(clause.target, top)
    return _descend(top.instance.members[clause.target.names[0]], clause.target)
