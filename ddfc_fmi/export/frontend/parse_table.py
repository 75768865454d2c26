"""Lark's LALR table for modelica.lark, as plain tuples that a short loop can follow.

Lark's own loop takes four times as long, which is a quarter of a large grid's build.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lark

from ddfc_fmi.cache import cache_dir, digest
from ddfc_fmi.export.frontend.class_rules import Rules


class Reduction(NamedTuple):
    """Take `size` values and give the rule `name`. Without `make`, the one value stays as it is."""

    size: int
    name: str
    make: Callable[[list[Any]], Any] | None


class ParseTable(NamedTuple):
    """For each state, the next state or the reduction, by a token's type or a rule's name."""

    actions: dict[int, dict[str, Any]]
    first_state: int
    last_state: int


@cache
def parse_table(start: str) -> ParseTable:
    """Return the table for the rule `start`."""
    parser = _parser()
    found = parser.parse_interactive(start=start).parser_state.parse_conf
    words = {terminal.name: terminal.pattern.value for terminal in parser.terminals}

    @cache
    def reduction(rule: Any) -> Reduction:
        passes_on = rule.alias == "same" or (rule.options.expand1 and not rule.alias)
        is_unit = [x.is_term or x.name.startswith("_") for x in rule.expansion] == [False]
        make = None if passes_on and is_unit else found.callbacks[rule]
        return Reduction(len(rule.expansion), f"<{rule.origin.name}>", make)

    def key(name: str) -> str:
        return str(words.get(name, name)) if name.isupper() else f"<{name}>"

    actions = {
        state: {
            key(name): to if type(to) is int else reduction(to) for name, (_, to) in row.items()
        }
        for state, row in found.states.items()
    }
    return ParseTable(actions, found.start_state, found.end_state)


@cache
def _parser() -> Any:
    """Return Lark's parser, whose tables are kept on disk."""
    grammar = Path(__file__).with_name("modelica.lark").read_text(encoding="utf-8")
    tables = cache_dir() / f"parser-{digest([grammar, lark.__version__])}"
    with suppress(OSError):
        tables.parent.mkdir(parents=True, exist_ok=True)
    return lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        start=["file", "argument"],
        transformer=Rules(),
        cache=str(tables),
    )
