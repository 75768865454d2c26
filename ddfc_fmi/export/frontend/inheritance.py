"""Gathering the elements of a class, its own and inherited (specification, 4.5, 5.6 and 7.1).

This and `lookup` call each other, as the specification's steps do: a base class is looked up, and
looking inside a class needs its base classes.
"""

from dataclasses import replace

from ddfc_fmi.errors import suggestion
from ddfc_fmi.export.frontend import limits, lookup, merging, time_tables
from ddfc_fmi.export.frontend.class_rules import PREDEFINED
from ddfc_fmi.export.frontend.instance_tree import (
    Class,
    ClassInstance,
    Component,
    Declared,
    Layer,
    Layers,
    LocalClass,
    Meaning,
    Scope,
)
from ddfc_fmi.export.frontend.merging import Version
from ddfc_fmi.export.frontend.places import mistake, unsupported
from ddfc_fmi.export.frontend.syntax import (
    ClassDefinition,
    Declaration,
    Element,
    Expr,
    Extends,
    Modification,
)

_PASSED_ON = frozenset(("input", "output", "partial", "expandable"))
_MAY_EXTEND = {
    "package": {"package"},
    "operator": {"operator"},
    "function": {"function"},
    "type": {"type"},
    "record": {"record"},
    "connector": {"type", "record", "connector"},
    "block": {"record", "block"},
    "model": {"record", "block", "model"},
}


def meaning_of(named: Class) -> Meaning:
    """Follow short class definitions to a class with elements, or to a scalar type."""
    if named.meaning is None:
        definition = named.definition
        if named.is_open:
            raise mistake(definition.place, f"{definition.name} is defined in terms of itself")
        if definition.refused:
            raise unsupported(definition.place, definition.refused)
        named.is_open = True
        try:
            named.meaning = _meaning(named)
        finally:
            named.is_open = False
    return named.meaning


def contents_of(named: Class) -> ClassInstance:
    """Return the elements of a class that is looked into, such as a package or a function."""
    if named.contents is None:
        meaning = meaning_of(named)
        parent = named.enclosing.instance if named.enclosing else None
        named.contents = ClassInstance(named.name, parent, meaning, is_class=True)
        if not meaning.scalar:
            fill(named.contents, (), meaning.layers)
    return named.contents


def fill(instance: ClassInstance, from_outside: Layers, of_class: Layers) -> None:
    """Give an instance its elements, and refuse a modifier that names none of them."""
    assert instance.meaning
    scope = _expand(instance, instance.meaning.core, from_outside + of_class, False, ())
    for name, member in instance.repeated:
        _check_alike(instance, name, member)
    for layer in of_class:
        _check_names(layer.modification, scope)
    for layer in from_outside:
        _check_names(layer.modification, scope)
        for name, argument in layer.modification.arguments.items():
            if instance.members[name].protected:
                raise mistake(argument.place, f"{name} is protected, so it cannot be modified")


def declared(component: Component) -> Declared:
    """Return a component's class, modifiers and dimensions after every redeclaration."""
    if component.declared is None:
        versions, layers = merging.merge(component.source, component.scope, component.layers)
        element, scope = versions[-1]
        assert isinstance(element, Declaration)
        meaning = meaning_of(lookup.find_class(element.type, scope))
        prefixes = element.prefixes
        if len(versions) > 1 or element.constraint:
            _check_constraint(versions, meaning)
            prefixes = merging.prefixes_of(versions)
        if meaning.prefixes:
            prefixes |= meaning.prefixes
        dimensions = merging.dimensions_of(versions) + meaning.dimensions
        component.declared = Declared(element, meaning, layers, dimensions, prefixes)
    return component.declared


def redeclared_class(member: LocalClass) -> Class:
    """Return a class element after every redeclaration."""
    if member.resolved is None:
        source = member.source
        original, children = (source, {}) if isinstance(source, ClassDefinition) else source()
        package = member.scope.owner
        if original.name in time_tables.BLOCKS and package and package.name == time_tables.PACKAGE:
            original = time_tables.with_own_equations(original)
        versions, layers = merging.merge(original, member.scope, member.layers)
        found = Class(original, member.scope, children=children)
        for element, scope in versions[1:]:
            assert isinstance(element, ClassDefinition)
            found.layers = merging.own_layers(found.definition, found.enclosing or scope)
            found = Class(element, scope, replaced=found)
        found.layers = layers
        member.resolved = found
        is_bound = len(versions) > 1 or (original.constraint and original.base)
        if is_bound and not found.definition.extends_inherited:
            _check_constraint(versions, meaning_of(found))
    return member.resolved


def _meaning(named: Class) -> Meaning:
    definition, layers = named.definition, named.layers
    is_connector, prefixes = definition.kind == "connector", definition.prefixes & _PASSED_ON
    base = None
    dimensions: tuple[tuple[Expr, Scope], ...] = ()
    if definition.base and named.enclosing:
        base = meaning_of(_base(definition, lookup.find_class(definition.base, named.enclosing)))
        dimensions = tuple((size, named.enclosing) for size in definition.dimensions)
    elif definition.kind in ("type", "connector", "class") and len(definition.contents) == 1:
        # "type Volt extends Real(unit="V"); end Volt" is the long way to write a scalar type.
        clause = definition.contents[0]
        if isinstance(clause, Extends) and not definition.elements:
            parent = named.enclosing.instance if named.enclosing else None
            scope = Scope(ClassInstance(named.name, parent, None, is_class=True), named, ())
            found = meaning_of(_base(definition, lookup.find_class(clause.base, scope)))
            if found.scalar or found.dimensions:
                base = found
                layers += (Layer(clause.modification, scope),) if clause.modification else ()
    if base is None:
        scalar = definition.name if definition.name in PREDEFINED else ""
        if definition.literals is not None:
            scalar = f"enumeration({', '.join(definition.literals)})"
        return Meaning(named, scalar, is_connector, layers, (0,) * len(layers), (), prefixes)
    dimensions += base.dimensions
    return Meaning(
        base.core,
        base.scalar,
        is_connector or (base.is_connector and definition.kind == "class"),
        layers + base.layers,
        (len(dimensions),) * len(layers) + base.covers,
        dimensions,
        prefixes | base.prefixes,
    )


def _base(definition: ClassDefinition, base: Class) -> Class:
    kind, other = definition.kind, base.definition.kind
    if other != "class" and other not in _MAY_EXTEND.get(kind, {other}):
        raise mistake(definition.place, f"the {kind} {definition.name} cannot extend a {other}")
    return base


def _expand(
    instance: ClassInstance,
    owner: Class,
    layers: Layers,
    protected: bool,
    derived: tuple[Class, ...],
) -> Scope:
    definition = owner.definition
    if any(definition is other.definition for other in derived):
        raise mistake(definition.place, f"{definition.name} inherits from itself")
    if len(derived) > limits.NESTING or len(instance.scopes) > limits.BASE_CLASSES:
        most = f"more than {limits.NESTING} levels or {limits.BASE_CLASSES:,} base classes"
        raise unsupported(derived[0].definition.place, f"inheritance with {most}")
    # Until the base classes are found, only local classes are visible: no base can name another.
    names = {local.name for local in definition.classes} | owner.children.keys()
    scope = Scope(instance, owner, names)
    instance.scopes.append(scope)
    for local in definition.classes:
        reaching = merging.layers_of(layers, local.name)
        _add(instance, local.name, LocalClass(local, scope, reaching, protected or local.protected))
    for name, read in owner.children.items():
        if name not in definition.elements:
            _add(
                instance, name, LocalClass(read, scope, merging.layers_of(layers, name), protected)
            )

    inherited: set[str] = set()
    replacing = (Layer(definition.redeclarations, scope),) if definition.redeclarations else ()

    def inherit(base: Class, modification: Modification | None, hidden: bool) -> None:
        meaning = meaning_of(base)
        if meaning.scalar or meaning.dimensions:
            if "equalityConstraint" in definition.elements:
                raise unsupported(definition.place, "a type for overconstrained connections")
            cause = f"{definition.name} extends the type {base.name}, so it can have nothing else"
            raise mistake(definition.place, cause)
        own = ((Layer(modification, scope),) if modification else ()) + meaning.layers
        inner = _expand(instance, meaning.core, layers + replacing + own, hidden, (*derived, owner))
        for layer in own:
            _check_names(layer.modification, inner)
        inherited.update(inner.names)

    if definition.extends_inherited:
        if owner.replaced is None:
            raise mistake(definition.place, f"no inherited class {definition.name} is extended")
        inherit(owner.replaced, definition.modification, protected)
    takes_fields = any(layer.modification.value is not None for layer in layers)
    for item in definition.contents:
        if isinstance(item, Extends):
            base = _base(definition, lookup.find_class(item.base, scope))
            inherit(base, item.modification, protected or item.protected)
        else:
            reaching = layers and merging.layers_of(layers, item.name, takes_fields=takes_fields)
            _add(instance, item.name, Component(item, scope, reaching, protected or item.protected))
    for layer in replacing:
        _check_names(layer.modification, Scope(instance, owner, inherited))
    names.update(definition.elements, inherited)
    return scope


def _add(instance: ClassInstance, name: str, member: Component | LocalClass) -> None:
    """Of two elements with one name, which must be identical, the first is kept."""
    if instance.members.setdefault(name, member) is not member:
        instance.repeated += ((name, member),)


def _check_alike(instance: ClassInstance, name: str, member: Component | LocalClass) -> None:
    """Two declarations may name one class differently, so this waits until names can be found."""
    first = instance.members[name]
    source = member.source
    if (
        isinstance(first, Component)
        and isinstance(member, Component)
        and first.source.type != member.source.type
    ):
        one, other = (
            meaning_of(lookup.find_class(x.source.type, x.scope)) for x in (first, member)
        )
        if one == other:
            source = replace(member.source, type=first.source.type)
    modifiers = [[layer.modification for layer in item.layers] for item in (first, member)]
    if first.source != source or modifiers[0] != modifiers[1]:
        assert instance.meaning
        definition = instance.meaning.core.definition
        cause = f"{definition.name} gets two different elements named {name} by inheritance"
        raise mistake(definition.place, cause)


def _check_names(modification: Modification, scope: Scope) -> None:
    for name, argument in modification.arguments.items():
        if name not in scope.names:
            assert scope.owner
            hint = suggestion(name, sorted(scope.names))
            raise mistake(argument.place, f'{scope.owner.name} has no "{name}" to modify{hint}')


def _check_constraint(versions: list[Version], meaning: Meaning) -> None:
    """Refuse a replacement that lacks a public element of a constraining type (section 7.3.2)."""
    new = versions[-1].element
    for k, (element, scope) in enumerate(versions):
        if k + 1 < len(versions) and "replaceable" not in element.prefixes:
            if _class_in(element, scope).core is not meaning.core:
                raise mistake(new.place, f"{new.name} is not replaceable ({element.place})")
        elif element.constraint or k == 0:
            limit = _class_in(element, scope)
            if lack := _lack(meaning, limit):
                cause = f"{meaning.core.name} cannot stand for {limit.core.name}: it {lack}"
                raise mistake(new.place, f"{new.name}: {cause}")


def _class_in(element: Element, scope: Scope) -> Meaning:
    if element.constraint:
        return meaning_of(lookup.find_class(element.constraint.type, scope))
    if isinstance(element, Declaration):
        return meaning_of(lookup.find_class(element.type, scope))
    assert isinstance(element, ClassDefinition)
    return meaning_of(Class(element, scope))


def _lack(new: Meaning, limit: Meaning) -> str:
    if new.core is limit.core or limit.core.definition.literals == ():
        return ""
    if new.scalar or limit.scalar:
        return "" if new.scalar == limit.scalar else "is of another type"
    offered = contents_of(new.core).members
    for name, member in contents_of(limit.core).members.items():
        other = offered.get(name)
        is_offered = other and type(other) is type(member) and not other.protected
        if not member.protected and not is_offered:
            return f"has no public {name}"
    return ""
