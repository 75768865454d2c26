"""Classes in files and folders (specification, section 13.4), each read when a name leads to it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ddfc_fmi.export.frontend.class_rules import PREDEFINED
from ddfc_fmi.export.frontend.instance_tree import ClassInstance, LocalClass, Scope, Stored
from ddfc_fmi.export.frontend.parsing import parse
from ddfc_fmi.export.frontend.places import Place, mistake
from ddfc_fmi.export.frontend.syntax import ClassDefinition
from ddfc_fmi.export.modelica_files import Root

_ENUMERATIONS = {
    "StateSelect": ("never", "avoid", "default", "prefer", "always"),
    "AssertionLevel": ("warning", "error"),
}


def top_scope(roots: Sequence[Root]) -> Scope:
    """Return the scope of the top-level classes. Of two with one name, the first root's counts."""
    top = ClassInstance("", None, None, is_class=True)
    scope = Scope(top, None, top.members)
    sources: list[tuple[str, ClassDefinition | Callable[[], Stored]]] = []
    for name in (*PREDEFINED, *_ENUMERATIONS):
        place, literals = Place(Path(name)), _ENUMERATIONS.get(name)
        sources.append((name, ClassDefinition(place, name=name, kind="type", literals=literals)))
    for root in roots:
        if root.entry != root.path:
            sources.append((root.name, partial(_read, root, root.entry, root.name)))
            continue
        within, classes = parse(root.text(root.path), root.path)
        for definition in classes:
            for package in reversed(within):  # a file that is taken out of its package
                holder = ClassDefinition(definition.place, name=package, kind="package")
                holder.classes, holder.elements = [definition], {definition.name: definition}
                definition = holder
            sources.append((definition.name, definition))
    for name, source in sources:
        top.members.setdefault(name, LocalClass(source, scope, (), protected=False))
    return scope


def _read(root: Root, file: Path, name: str) -> Stored:
    classes = parse(root.text(file), file).classes
    if [definition.name for definition in classes] != [name]:
        raise mistake(Place(file), f"this file must define the class {name}, and no other")
    files = root.files_in(file.parent) if file.name == "package.mo" else {}
    return Stored(classes[0], {key: partial(_read, root, path, key) for key, path in files.items()})
