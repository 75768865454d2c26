"""Source text to a tree, by the LALR table that Lark makes of modelica.lark."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.frontend.expression_rules import IncompleteClauseError
from ddfc_fmi.export.frontend.parse_table import parse_table
from ddfc_fmi.export.frontend.places import Place, mistake
from ddfc_fmi.export.frontend.syntax import Element, Modification, SourceFile
from ddfc_fmi.export.frontend.tokens import Token, tokens

_MOST_EXPECTED = 4  # more alternatives than this are no help


def parse(text: str, path: Path) -> SourceFile:
    """Return the classes of a file."""
    tree: SourceFile = _parse(tokens(text, Place(path, 1)), "file")
    return tree


def annotation(element: Element, name: str) -> Modification | None:
    """Return one entry of an element's annotation. The others stay unread."""
    for whole in element.annotations:
        if name in whole.text:
            depth, entry = 0, list[Token]()
            for token in tokens(whole.text, whole.place):
                depth += (token.type in ("(", "[", "{")) - (token.type in (")", "]", "}"))
                if entry and (depth == 0 or (depth == 1 and token.type == ",")):
                    entry.append(Token("$END", token.text, token.place))
                    found: Modification = _parse(entry, "argument")[1]
                    return found
                if entry or (depth == 1 and token.text == name):
                    entry.append(token)
    return None


def _parse(source: Iterable[Token], start: str) -> Any:
    actions, state, last_state = parse_table(start)
    rows, row = [], actions[state]  # those of the states below the present one, and its own
    values: list[Any] = []
    try:
        for token in source:
            kind = token.type
            while type(action := row.get(kind)) is not int:
                if action is None:
                    raise _unexpected(token, row)
                size, name, make = action
                if not size:
                    rows.append(row)
                    values.append(make([]))
                elif make:
                    values[-size:] = [make(values[-size:])]
                    del rows[len(values) :]
                state = rows[-1][name]
                if state == last_state and kind == "$END":
                    return values[-1]
                row = actions[state]
            rows.append(row)
            values.append(token)
            row = actions[action]
    except IncompleteClauseError:
        cause = f'{_found(token)} follows an expression that needs "=" or ":=" and another side'
        raise mistake(token.place, f"syntax error: {cause}") from None


def _unexpected(token: Token, row: dict[str, Any]) -> InputError:
    expected = [name for name in row if not name.startswith("<")]
    hint = ""
    if len(expected) <= _MOST_EXPECTED and not any(name.isupper() for name in expected):
        hint = "; expected " + " or ".join(sorted(f'"{word}"' for word in expected))
    elif ";" in expected:
        hint = '; is a ";" missing before it?'
    return mistake(token.place, f"syntax error: unexpected {_found(token)}{hint}")


def _found(token: Token) -> str:
    names = {"$END": "end of the text", "STRING": "string", "ANNOTATION": "annotation"}
    return names.get(token.type, f'"{token.text[:40]}"')
