"""Turning Rumoca's refusals into messages that name the user's file, the line and the cause."""

import re
from collections.abc import Sequence
from pathlib import Path

import rumoca

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.export.builtin.flat import USE_OPENMODELICA
from ddfc_fmi.export.modelica_files import Root, code_of, models_in

_PREAMBLE = re.compile(r"^(\w+ failed: )?\S+ (failed in \w+|could not be compiled): ")
_LIBRARIES = ("Modelica", "OpenIPSL", "PowerGrids", "Complex")


def explain(message: str, roots: Sequence[Root], model: str) -> InputError:
    """Return the error for a `message` from Rumoca, in which the paths are the user's own."""
    texts = {path: text for root in roots for path, text in root.texts.items()}
    place = str(roots[0].entry)
    cause = _PREAMBLE.sub("", message.strip().partition("\n")[0])
    # A class that is missing comes after the uses of its components, but is their cause.
    if found := re.search(r"unresolved type reference: '.+", message):
        cause = found[0]
    if syntax := _syntax_error(texts):
        return InputError(syntax)
    known = {name: path for path, text in texts.items() for name in models_in(text)}
    if model not in known and re.search("not found|resolve/parse failed", cause):
        full = [name for name in known if name.endswith(f".{model}")]
        hint = f'; did you mean "{full[0]}"?' if full else suggestion(model, known)
        return InputError(f'{place}: there is no model "{model}"{hint}')
    place = str(known.get(model, place))

    if found := re.search(r" \[(.+):(\d+):\d+\]$", cause):
        place, cause = f"{found[1]}:{found[2]}", cause[: found.start()]
    elif found := re.search(r"'([\w.]+)'", cause):
        place = _first_mention(found[1], texts) or place
    if found := re.match(r"unresolved [\w ]+: '([\w.]+)'", cause):
        return InputError(f"{place}: {_undeclared(found[1], texts)}")
    if found := re.match(r"unbalanced model: (\d+) equations, (\d+) unknowns", cause):
        return InputError(
            f"{place}: {model} needs as many equations as unknowns, and has {found[1]} for "
            f"{found[2]}; look for a missing connection, an input with no value, or an equation "
            "given twice"
        )
    return InputError(f"{place}: {cause}; if the model is valid Modelica, {USE_OPENMODELICA}")


def _syntax_error(texts: dict[Path, str]) -> str:
    for path, text in texts.items():
        for item in rumoca.validate_source(text, filename="source.mo"):
            if item.rule == "syntax-error":
                line = re.search(r"source\.mo:(\d+):", item.message)
                cause = re.search(r"\u00d7 (.+)", item.message)
                place = f"{path}:{line[1]}" if line else path
                return f"{place}: syntax error: {cause[1] if cause else item.message}"
    return ""


def _first_mention(name: str, texts: dict[Path, str]) -> str:
    for path, text in texts.items():
        code = code_of(text)
        if found := re.search(rf"(?<![\w.]){re.escape(name)}\b", code):
            line = code.count("\n", 0, found.start()) + 1
            return f"{path}:{line}"
    return ""


def _undeclared(name: str, texts: dict[Path, str]) -> str:
    first, last = name.split(".")[0], name.split(".")[-1]
    if first in _LIBRARIES:
        return (
            f'"{name}" is from a library that is not loaded; {USE_OPENMODELICA} --library {first}'
        )
    words = {word for text in texts.values() for word in re.findall(r"[A-Za-z_]\w*", code_of(text))}
    hint = suggestion(last, sorted(words - {last}))
    return f'"{name}" is not declared{hint if "did you mean" in hint else ""}'
