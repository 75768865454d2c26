"""Source text to a tree, by Lark's LALR parser and the grammar in modelica.lark."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

from ddfc_fmi.cache import cache_dir, digest
from ddfc_fmi.export.frontend.class_rules import Rules
from ddfc_fmi.export.frontend.expression_rules import IncompleteClauseError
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
                    found: Modification = _parse([*entry, token._replace(type="$END")], "argument")[
                        1
                    ]
                    return found
                if entry or (depth == 1 and token.text == name):
                    entry.append(token)
    return None


def _parse(source: Iterable[Token], start: str) -> Any:
    parser, terminals = _parser()
    state = parser.parse_interactive(start=start)
    feed: Any = state.feed_token
    result = None
    for token in source:
        if token.type in terminals:
            token = Token(terminals[token.type], token.text, token.place)
        try:
            result = feed(token)
        except IncompleteClauseError:
            cause = f'{_found(token)} follows an expression that needs "=" or ":=" and another side'
            raise mistake(token.place, f"syntax error: {cause}") from None
        except lark.UnexpectedToken as error:
            words = [f'"{word}"' for word, name in terminals.items() if name in error.expected]
            few = len(words) == len(error.expected) <= _MOST_EXPECTED
            hint = f"; expected {' or '.join(sorted(words))}" if few else ""
            if not hint and terminals[";"] in error.expected:
                hint = '; is a ";" missing before it?'
            raise mistake(token.place, f"syntax error: unexpected {_found(token)}{hint}") from None
    return result


def _found(token: Token) -> str:
    names = {"$END": "end of the text", "STRING": "string", "ANNOTATION": "annotation"}
    return names.get(token.type, f'"{token.text[:40]}"')


@cache
def _parser() -> tuple[lark.Lark, dict[str, str]]:
    """Return the parser, and its name for each keyword and sign. Its tables are kept on disk."""
    grammar = Path(__file__).with_name("modelica.lark").read_text(encoding="utf-8")
    tables = cache_dir() / f"parser-{digest([grammar, lark.__version__])}"
    with suppress(OSError):
        tables.parent.mkdir(parents=True, exist_ok=True)
    parser = lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        start=["file", "argument"],
        transformer=Rules(),
        cache=str(tables),
    )
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}
