"""Building the nodes of classes, components and modifications: one method for each rule."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from ddfc_fmi.export.frontend import syntax
from ddfc_fmi.export.frontend.expression_rules import Children, ExpressionRules, without_annotations
from ddfc_fmi.export.frontend.places import mistake
from ddfc_fmi.export.frontend.syntax import ClassDefinition, Declaration, Element, Modification
from ddfc_fmi.export.frontend.tokens import PREFIXES, Token, unescape

PREDEFINED = ("Real", "Integer", "Boolean", "String")

_RANK = {word: rank for rank, group in enumerate(PREFIXES) for word in group}
_NONE: frozenset[str] = frozenset()
_OF_ELEMENTS = frozenset(("redeclare", "final", "inner", "outer", "replaceable"))
_CAUSALITIES = frozenset(("input", "output"))
_OF_COMPONENTS = (
    _OF_ELEMENTS | _CAUSALITIES | {"flow", "stream", "discrete", "parameter", "constant"}
)
_OF_CLASSES = _OF_ELEMENTS | {"encapsulated", "partial", "expandable", "pure", "impure", "operator"}
_OF_MODIFIERS = frozenset(("each", "final"))

Argument = tuple[str, Modification]


class Rules(ExpressionRules):
    """Each method takes what the rule of its name in modelica.lark has matched."""

    def file(self, children: Children) -> syntax.SourceFile:
        return syntax.SourceFile(children[0] or (), children[1:])

    def within(self, children: Children) -> tuple[str, ...]:
        return children[0].names if children[0] else ()

    def file_class(self, children: Children) -> Element:
        return self.class_element([*children, None])[0]

    def prefixes(self, children: Children) -> frozenset[str]:
        if not children:
            return _NONE
        for before, token in pairwise(children):
            if _RANK[token.text] <= _RANK[before.text]:
                cause = f'syntax error: "{token.text}" cannot follow "{before.text}"'
                raise mistake(token.place, cause)
        return frozenset(token.text for token in children)

    def description(self, children: Children) -> str:
        return "".join([unescape(token.text) for token in children[::2]]) if children[0] else ""

    def long_class(self, children: Children) -> ClassDefinition:
        kind, name, description, (elements, *sections, external), _, closing = children
        if closing.text != name.text:
            cause = f'syntax error: "end {closing.text}" closes the {kind.text} {name.text}'
            raise mistake(closing.place, cause)
        made = _class(kind, name, (description, None))
        _add(made, elements, protected=False)
        for keyword, items in sections:
            if keyword.text in ("public", "protected"):
                _add(made, items, protected=keyword.text == "protected")
            else:
                *initial, word = keyword.text.split()
                made.sections.append(
                    syntax.ClassSection(word, bool(initial), without_annotations(items))
                )
                made.annotations += tuple(item for item in items if isinstance(item, Token))
        made.external = external
        return made

    def class_extends(self, children: Children) -> ClassDefinition:
        made = self.long_class(children[:2] + children[3:])
        made.extends_inherited, made.modification = True, children[2]
        return made

    def short_class(self, children: Children) -> ClassDefinition:
        kind, name, prefixes, base, dimensions, modification, comment = children
        made = _class(kind, name, comment)
        made.prefixes = _allowed(prefixes, _CAUSALITIES, made)
        made.base, made.dimensions, made.modification = base, dimensions or (), modification
        return made

    def enumeration(self, children: Children) -> ClassDefinition:
        kind, name, literals, comment = children
        made = _class(kind, name, comment)
        made.literals = tuple(literal.text for literal in literals or ())
        if len(set(made.literals)) < len(made.literals):
            raise mistake(made.place, f"the enumeration {made.name} has a literal twice")
        return made

    def open_enumeration(self, children: Children) -> ClassDefinition:
        return replace(_class(children[0], children[1], children[-1]), literals=())

    def derivative_class(self, children: Children) -> ClassDefinition:
        made = _class(children[0], children[1], children[-1])
        return replace(made, refused="a function defined as a partial derivative")

    composition = section = commented_constraint = ExpressionRules.listed

    def external(self, children: Children) -> syntax.External:
        language = unescape(children[0].text) if children[0] else "C"
        return syntax.External(language, *(children[1] or (None, ())))

    def external_call(self, children: Children) -> tuple[str, syntax.Subscripts]:
        return children[1].text, children[2] or ()

    def renaming_import(self, children: Children) -> list[syntax.Import]:
        return [syntax.Import(children[0].place, children[1], children[0].text)]

    def plain_import(self, children: Children) -> list[syntax.Import]:
        return [syntax.Import(children[0].place, children[0], children[0].names[-1])]

    def whole_import(self, children: Children) -> list[syntax.Import]:
        if children[1].text != ".*":
            raise mistake(children[1].place, f'syntax error: unexpected "{children[1].text}"')
        return [syntax.Import(children[0].place, children[0], None)]

    def listed_import(self, children: Children) -> list[syntax.Import]:
        package, *names, _ = children
        targets = (self.longer_reference([replace(package), name]) for name in names)
        return [syntax.Import(target.place, target, target.names[-1]) for target in targets]

    def extends(self, children: Children) -> list[syntax.Extends]:
        return [syntax.Extends(children[0].place, children[0], children[1])]

    def constraint(self, children: Children) -> syntax.Constraint:
        return syntax.Constraint(*children)

    def class_element(self, children: Children) -> list[Element]:
        prefixes, made, constraint = children
        made.prefixes |= _allowed(prefixes, _OF_CLASSES, made)
        return [_constrained(made, constraint)]

    def components(self, children: Children) -> list[Element]:
        prefixes, type_name, shared, declarations, constraint = children
        _allowed(prefixes, _OF_COMPONENTS, type_name)
        made = (
            Declaration(
                name.place,
                name=name.text,
                prefixes=prefixes,
                type=type_name,
                dimensions=(dimensions or ()) + (shared or ()),
                modification=modification,
                condition=condition,
                description=description,
                annotations=(annotation,) if annotation else (),
            )
            for name, dimensions, modification, condition, (description, annotation) in declarations
        )
        return [_constrained(declaration, constraint) for declaration in made]

    def binding(self, children: Children) -> Modification:
        arguments, sign, value = children
        return Modification(sign.place, arguments.arguments if arguments else {}, value)

    def arguments(self, children: Children) -> Modification:
        made = Modification(children[0].place)
        for name, modification in filter(None, children[1:]):
            _join(made, name, modification)
        return made

    def modifier(self, children: Children) -> Argument:
        prefixes, target, made, _ = children
        made = made or Modification(target.place)
        if prefixes:
            _allowed(prefixes, _OF_MODIFIERS, target)
            made.each, made.final = "each" in prefixes, "final" in prefixes
        for name in target.names[:0:-1]:
            made = Modification(target.place, {name: made}, each=made.each)
        return target.names[0], made

    def redeclared_class(self, children: Children) -> Argument:
        prefixes, made, constraint = children
        constraint = constraint and (constraint, ("", None))
        return _redeclared(prefixes, self.class_element([prefixes - {"each"}, made, constraint])[0])

    def redeclared_component(self, children: Children) -> Argument:
        prefixes, type_name, shared, declaration, constraint = children
        constraint = constraint and (constraint, ("", None))
        made = self.components([prefixes - {"each"}, type_name, shared, [declaration], constraint])
        return _redeclared(prefixes, made[0])


def _class(kind: Token, name: Token, comment: tuple[str, Token | None]) -> ClassDefinition:
    description, annotation = comment
    made = ClassDefinition(name.place, name=name.text, kind=kind.text, description=description)
    made.annotations = (annotation,) if annotation else ()
    return made


def _allowed(
    prefixes: frozenset[str], known: frozenset[str], node: syntax.SyntaxNode
) -> frozenset[str]:
    if not prefixes <= known:
        raise mistake(node.place, f'syntax error: "{min(prefixes - known)}" cannot stand here')
    return prefixes


def _constrained(element: Element, commented: Any) -> Element:
    if commented:
        if "replaceable" not in element.prefixes:
            raise mistake(element.place, f"{element.name} is constrained but not replaceable")
        element.constraint, (description, _) = commented
        element.description = element.description or description
    return element


def _redeclared(prefixes: frozenset[str], element: Element) -> Argument:
    if not prefixes & {"redeclare", "replaceable"}:
        raise mistake(element.place, f'syntax error: unexpected "{element.name}" in a modifier')
    each, final = "each" in prefixes, "final" in prefixes
    return element.name, Modification(element.place, each=each, final=final, redeclared=element)


def _join(holder: Modification, name: str, new: Modification) -> None:
    """Add an argument. Two of one name may only set different parts of it (section 7.2.4)."""
    old = holder.arguments.setdefault(name, new)
    if old is new:
        return
    if (old.value is not None and new.value is not None) or (old.redeclared and new.redeclared):
        raise mistake(new.place, f"{name} is modified twice")
    for part, modification in new.arguments.items():
        _join(old, part, modification)
    if new.value is not None:
        old.value = new.value
    old.redeclared = old.redeclared or new.redeclared
    old.each, old.final = old.each and new.each, old.final or new.final


def _add(made: ClassDefinition, elements: tuple[Any, ...], *, protected: bool) -> None:
    for group in elements:
        if isinstance(group, Token):
            made.annotations += (group,)
            continue
        for item in group:
            if isinstance(item, syntax.Import):
                made.imports.append(item)
                continue
            item.protected = protected
            if isinstance(item, syntax.Extends):
                made.contents.append(item)
            elif made.elements.setdefault(item.name, item) is not item:
                raise mistake(item.place, f"{item.name} is declared twice in {made.name}")
            elif item.name in PREDEFINED:
                raise mistake(item.place, f"{item.name} is the name of a predefined type")
            elif "redeclare" in item.prefixes or getattr(item, "extends_inherited", False):
                made.redeclarations = made.redeclarations or Modification(item.place)
                made.redeclarations.arguments[item.name] = Modification(item.place, redeclared=item)
            elif isinstance(item, ClassDefinition):
                made.classes.append(item)
            else:
                assert isinstance(item, Declaration)
                made.contents.append(item)
