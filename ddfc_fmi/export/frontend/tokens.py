"""Source text to tokens (specification, chapter 2). An annotation stays one token, unread."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ddfc_fmi.export.frontend import limits
from ddfc_fmi.export.frontend.places import Place, mistake, unsupported


@dataclass(slots=True)
class Token:
    """`type` is a terminal of the grammar, or else the text of a keyword or a sign."""

    type: str
    text: str
    place: Place


KINDS = ("class", "model", "record", "block", "connector", "type", "package", "function")
# In the order in which they must be written; those of one group exclude each other.
PREFIXES = (
    ("redeclare",),
    ("each",),
    ("final",),
    ("inner",),
    ("outer",),
    ("replaceable",),
    ("flow", "stream", "encapsulated"),
    ("discrete", "parameter", "constant", "partial"),
    ("input", "output", "expandable", "pure", "impure"),
    ("operator",),
)
_KEYWORDS = (
    "algorithm and annotation break connect constrainedby der else elseif elsewhen end "
    "enumeration equation extends external false for if import in initial loop not or protected "
    "public return then true when while within"
)
_TYPES = {
    **{word: word for word in _KEYWORDS.split()},
    **{word: "PREFIX" for group in PREFIXES for word in group},
    **dict.fromkeys((*KINDS, "operator"), "KIND"),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "<>"), "RELATION"),
    **dict.fromkeys(("+", "-", ".+", ".-"), "ADD"),
    **dict.fromkeys(("*", "/", ".*", "./"), "MULTIPLY"),
    **dict.fromkeys(("^", ".^"), "POWER"),
}
_GAP = r"\s*+(?:(?!/)|(?://[^\n]*+\s*+|/\*.*?\*/\s*+)*+)"
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_QUOTED = r"'(?:[^'\\\n]++|\\.)++'"
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<IDENT>[A-Za-z_][A-Za-z0-9_]*+|{_QUOTED})"
    r"|(?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<STRING>{_STRING})"
    r"|(?P<SIGN>:=|<[=>]|[>=]=|\.?(?:[-+*^]|/(?!\*))|[][(){}<>=,;:.])"
    r"|(?P<OTHER>.|\Z))",
    re.DOTALL,
)
_NEXT_BRACKET = re.compile(
    rf"(?:[^()\"'/]++|{_STRING}|{_QUOTED}|//[^\n]*+|/\*.*?\*/|/(?!\*))*+([()])", re.DOTALL
)
# Two words that the grammar takes as one, since one token of look-ahead cannot tell them apart.
_PAIRS = {
    **{("end", word): f"end {word}" for word in ("if", "for", "when", "while")},
    **{("initial", word): f"initial {word}" for word in ("equation", "algorithm")},
}
_DEEPER = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_ESCAPES = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}


def tokens(text: str, place: Place) -> Iterator[Token]:
    """Yield the tokens of `text`, which begins at `place`, and last one of the type $END."""
    held: Token | None = None
    for token in _words(text, place):
        if held:
            first, held = held, None
            if pair := _PAIRS.get((first.text, token.type)):
                yield Token(pair, pair, first.place)
                continue
            if first.text == "end" and token.type == "IDENT":
                first.type = "END_CLASS"
            elif first.text == "operator" and token.type == "KIND":
                first.type = "PREFIX"
            yield first
        if token.text in ("end", "initial", "operator"):
            held = token
        else:
            yield token


def unescape(literal: str) -> str:
    """Return the text that a string in quotation marks stands for."""
    return re.sub(r"(?s)\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), literal[1:-1])


def _words(text: str, place: Place) -> Iterator[Token]:
    position = depth = 0
    line_end = text.find("\n") % (len(text) + 1)  # the end of the text, if there is none
    while found := _TOKEN.match(text, position):
        kind: Any = found.lastgroup
        word, position = found[kind], found.end()
        if position > line_end and (start := found.start(kind)) > line_end:
            place = Place(place.path, place.line + text.count("\n", line_end, start))
            line_end = text.find("\n", start) % (len(text) + 1)
        if kind == "SIGN":
            kind = _TYPES.get(word, word)
            if word in _DEEPER and (depth := depth + _DEEPER[word]) > limits.NESTING:
                raise unsupported(place, f"brackets nested more than {limits.NESTING} deep")
        elif word == "annotation":
            start, position = position, _end_of_annotation(text, position, place)
            kind, word = "ANNOTATION", text[start:position]
        elif kind == "IDENT":
            kind = _TYPES.get(word, kind)
        elif not word:
            break
        elif kind == "OTHER":
            opened = {'"': "string", "'": "quoted name", "/": "comment"}.get(word)
            cause = f"this {opened} is never closed" if opened else f"unexpected character {word!r}"
            raise mistake(place, f"syntax error: {cause}")
        yield Token(kind, word, place)
    yield Token("$END", "", place)


def _end_of_annotation(text: str, position: int, place: Place) -> int:
    first = _TOKEN.match(text, position)
    if not first or first["SIGN"] != "(":
        raise mistake(place, 'syntax error: "(" must follow "annotation"')
    depth = 0
    while found := _NEXT_BRACKET.match(text, position):
        position = found.end()
        depth += 1 if found[1] == "(" else -1
        if depth == 0:
            return position
    raise mistake(place, "syntax error: this annotation is never closed")
