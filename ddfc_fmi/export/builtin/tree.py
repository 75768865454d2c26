"""Flattening with Rumoca. No other module knows the shape of its tree."""

import json
import math
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import rumoca

from ddfc_fmi.export.builtin.diagnose import explain
from ddfc_fmi.export.builtin.flat import (
    NOWHERE,
    Declaration,
    Flat,
    Function,
    Node,
    Places,
    Span,
    unsupported,
)
from ddfc_fmi.export.builtin.modifiers import (
    refuse_lost_modifiers,
    refuse_stray_modifiers,
    without_dots,
)
from ddfc_fmi.export.builtin.relink import relink
from ddfc_fmi.export.modelica_files import Root

Tree = dict[str, Any]
_NAMED = "__rumoca_named_arg__."  # how a named argument is wrapped


def flatten(roots: Sequence[Root], model: str) -> Flat:
    """Flatten `model`, which is defined in the first of `roots` or in one of the others."""
    # Rumoca reads only UTF-8, and loads whatever lies beside a file, so it gets clean copies.
    with tempfile.TemporaryDirectory(prefix="ddfc-mo-") as folder:
        copies: dict[str, tuple[Path, str]] = {}
        tops = [Path(folder).resolve() / str(k) / root.path.name for k, root in enumerate(roots)]
        for top, root in zip(tops, roots, strict=True):
            for path, text in root.texts.items():
                copy = top / path.relative_to(root.path)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copies[str(copy)] = path, without_dots(text)
                # It also loads only the libraries that the first file mentions.
                mentions = f"\n// {' '.join(other.path.stem for other in roots)}\n"
                copy.write_text(copies[str(copy)][1] + mentions, encoding="utf-8", newline="")
        entry = tops[0] / "package.mo" if tops[0].is_dir() else tops[0]
        session = rumoca.Session([str(top) for top in tops if top != entry])
        try:
            text = session.load(entry, model=model).to_json("flat", pretty=False)
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in Rust is not an Exception
            message = str(error)
            for top, root in zip(tops, roots, strict=True):
                message = message.replace(str(top), str(root.path))
            raise explain(message, roots, model) from None
    del session  # it holds more than everything that follows
    tree = json.loads(text, object_hook=_trim)
    places = Places(roots[0].entry, {_source_id(copy): file for copy, file in copies.items()})
    flat = relink(_Reader(places).flat(model, tree))
    refuse_lost_modifiers(flat)
    refuse_stray_modifiers(flat)
    return flat


def _trim(entry: Tree) -> Tree:
    """Drop, while parsing, the bulk of the tree: each name spelt out again part by part."""
    if isinstance(entry.get("component_ref"), dict) and isinstance(entry.get("name"), str):
        entry["component_ref"] = None
    return entry


def _source_id(path: str) -> int:
    """Rumoca names a file by the FNV-1a hash of its path."""
    value = 0xCBF29CE484222325
    for byte in path.replace("\\", "/").encode():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return value


def _span(tree: Any, key: str = "span") -> Span:
    span = tree.get(key) if isinstance(tree, dict) else None
    return (span["source"], span["start"]) if span else NOWHERE


def _first_span(tree: Any) -> Span:
    if (span := _span(tree)) != NOWHERE:
        return span
    children = tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ()
    return next((span for child in children if (span := _first_span(child)) != NOWHERE), NOWHERE)


def _variant(tree: Tree | str) -> tuple[str, Any]:
    return (tree, {}) if isinstance(tree, str) else next(iter(tree.items()))


def _name(tree: Tree | str) -> str:
    return tree if isinstance(tree, str) else str(tree["name"])


class _Reader:
    def __init__(self, places: Places) -> None:
        self.places = places

    def flat(self, model: str, tree: Tree) -> Flat:
        for key, construct in (
            ("when_chains", "a when-equation"),
            ("algorithms", "an algorithm section outside a function"),
            ("initial_algorithms", "an initial algorithm"),
        ):
            if tree[key]:
                raise unsupported(self.places.at(_first_span(tree[key])), construct)
        basic = {number: name.title() for name, number in tree["predefined_types"].items()}
        types = {
            int(number): basic.get(entry["canonical_type"], "Integer")  # or an enumeration
            for number, entry in tree["effective_types"].items()
        }
        variables = tree["variables"]
        selected = (
            next((name for name in candidates if name in variables), "")
            for selection in tree.get("parameter_branch_selections", ())
            for candidates in selection["references"]
        )
        return Flat(
            name=model,
            description=tree["model_description"] or "",
            places=self.places,
            declarations={
                name: self.declaration(entry, types[entry["type_id"]], tree)
                for name, entry in variables.items()
            },
            structural={name for name in selected if name},
            records={
                name: [field["name"] for field in record["fields"]]
                for name, entry in tree["record_instances"].items()
                if (record := tree["record_types"].get(str(entry["type_def_id"])))
            },
            ordinals=tree["enum_literal_ordinals"],
            functions={name: self.function(entry) for name, entry in tree["functions"].items()},
            equations=self.equations(tree["equations"], tree["structured_equations"]),
            initial_equations=self.equations(
                tree["initial_equations"], tree["initial_structured_equations"]
            ),
            assertions=[self.assertion(entry) for entry in tree["assert_equations"]],
            initial_assertions=[self.assertion(item) for item in tree["initial_assert_equations"]],
        )

    def declaration(self, entry: Tree, type_name: str, tree: Tree) -> Declaration:
        name, span = entry["name"], _span(entry, "source_span")
        if entry["stream"]:
            raise unsupported(self.places.at(span), f"the stream variable {name}")
        owner = re.split(r"[.\[]", name)[0]
        public = "." not in name or owner in tree["top_level_connectors"]
        public = public or owner in tree["top_level_input_components"]
        causality = _variant(entry["causality"])[0].lower()
        fixed = entry["fixed"]
        return Declaration(
            name=name,
            type=type_name,
            variability=_variant(entry["variability"])[0].lower(),
            causality=causality if public and not entry["is_protected"] else "",
            dims=tuple(entry["dims"]),
            binding=self.optional(entry["binding"]),
            modified=entry["binding_from_modification"],
            start=self.optional(entry["start"]),
            minimum=self.optional(entry["min"]),
            maximum=self.optional(entry["max"]),
            nominal=self.optional(entry["nominal"]),
            fixed=tuple(fixed) if isinstance(fixed, list) else () if fixed is None else (fixed,),
            sealed=entry["evaluate"]
            or entry["is_protected"]
            or name in tree["variable_final_flags"],
            unit=entry["unit"] or "",
            description=entry["description"] or "",
            span=span,
        )

    def equations(self, entries: list[Tree], loops: list[Tree]) -> list[Node]:
        nodes = [[self.equation(entry["residual"], entry, [])] for entry in entries]
        # Some for-equations are listed with placeholders, and are whole only in their template.
        for loop in loops:
            if not loop["interiors_materialized"]:
                first, indices = loop["first_equation_index"], loop["domain"]["binders"]
                sizes = ((k["upper"] - k["lower"]) // k["step"] + 1 for k in indices)
                count = loop["equations_per_point"] * math.prod(sizes)
                whole = [
                    self.equation(b, entries[first], indices) for b in loop["template"]["body"]
                ]
                nodes[first : first + count] = [whole] + [[]] * (count - 1)
        return [node for group in nodes for node in group]

    def equation(self, residual: Tree, entry: Tree, indices: list[Tree]) -> Node:
        node, span = self.expression(residual), _span(entry)
        is_difference = node.kind == "binary" and node.parts[0] == "Sub"
        sides = node.parts[1:] if is_difference else (node, Node("literal", (0,), span))
        for index in indices:
            bounds = (Node("literal", (index[key],), span) for key in ("lower", "step", "upper"))
            over = Node("range", tuple(bounds), span)
            sides = tuple(Node("each", (index["display_name"], over, x), span) for x in sides)
        return Node("equation", (*sides, self.component(entry)), span)

    def component(self, entry: Tree) -> str:
        origin = _variant(entry.get("origin", ""))[1]
        return str(origin.get("component", "")) if isinstance(origin, dict) else ""

    def assertion(self, entry: Tree) -> Node:
        parts = (self.optional(entry.get(key)) for key in ("condition", "message", "level"))
        return Node("assert", (*parts, self.component(entry)), _span(entry))

    def optional(self, tree: Tree | None) -> Node | None:
        return None if tree is None or _variant(tree)[0] == "Empty" else self.expression(tree)

    def each(self, trees: list[Tree]) -> tuple[Node, ...]:
        return tuple(map(self.expression, trees))

    def indexed(self, base: Node, subscripts: list[Tree] | None) -> Node:
        return Node("index", (base, self.each(subscripts)), base.span) if subscripts else base

    def expression(self, tree: Tree) -> Node:
        kind, body = _variant(tree)
        span, read = _span(body), self.expression
        match kind:
            case "VarRef":
                return self.indexed(Node("name", (_name(body["name"]),), span), body["subscripts"])
            case "Binary":
                return Node("binary", (body["op"], read(body["lhs"]), read(body["rhs"])), span)
            case "Literal":
                return Node("literal", (_variant(body["value"])[1],), span)
            case "Unary":
                return Node("unary", (body["op"], read(body["rhs"])), span)
            case "BuiltinCall":
                name = _variant(body["function"])[0]
                return Node("builtin", (name[0].lower() + name[1:], self.each(body["args"])), span)
            case "FunctionCall" if (name := _name(body["name"])).startswith(_NAMED):
                return Node("named", (name.removeprefix(_NAMED), read(body["args"][0])), span)
            case "FunctionCall":
                return Node("call", (_name(body["name"]), self.each(body["args"])), span)
            case "If":
                node = read(body["else_branch"])
                for condition, value in reversed(body["branches"]):
                    node = Node("if", (read(condition), read(value), node), span)
                return node
            case "Array":
                return Node("array", (body["kind"].lower(), self.each(body["elements"])), span)
            case "Tuple":
                return Node("tuple", tuple(map(self.optional, body["elements"])), span)
            case "Range":
                parts = (self.optional(body.get(key)) for key in ("start", "step", "end"))
                return Node("range", tuple(parts), span)
            case "ArrayComprehension" if not body.get("filter"):
                node = read(body["expr"])
                for index in body["indices"]:
                    node = Node("each", (index["name"], read(index["range"]), node), span)
                return node
            case "FieldAccess":
                return Node("field", (read(body["base"]), body["field"]), span)
            case "Index" if "base" in body:
                return self.indexed(read(body["base"]), body["subscripts"])
            case "Index":
                return Node("literal", (body["value"],), span)
            case "Expr":
                return read(body["expr"])
            case "Colon":
                return Node("colon", (), span)
        return Node("unsupported", (f"an expression of the kind {kind}",), span)

    def function(self, entry: Tree) -> Function:
        def variables(key: str) -> list[Node]:
            return [
                Node(
                    "variable",
                    (v["name"], self.each(v.get("shape_expr") or []), self.optional(v["default"])),
                    _span(v),
                )
                for v in entry[key]
            ]

        body = self.statements(entry["body"])
        if entry.get("external"):
            body = (Node("unsupported", (f"the external function {entry['name']}",), _span(entry)),)
        inputs, outputs = variables("inputs"), variables("outputs")
        return Function(inputs, outputs, variables("locals"), body, entry["is_constructor"])

    def target(self, reference: Tree) -> Node:
        first, *rest = reference["parts"]
        node = self.indexed(Node("name", (first["ident"],), _span(first)), first["subs"])
        for part in rest:
            node = self.indexed(Node("field", (node, part["ident"]), node.span), part["subs"])
        return node

    def statements(self, trees: list[Tree] | None) -> tuple[Node, ...]:
        return tuple(self.statement(tree) for tree in trees or () if _variant(tree)[0] != "Empty")

    def statement(self, tree: Tree) -> Node:
        kind, body = _variant(tree)
        span, read = _span(body), self.expression
        match kind:
            case "Assignment":
                return Node("assign", (self.target(body["comp"]), read(body["value"])), span)
            case "FunctionCall":
                targets = tuple(item and self.target(item) for item in body["outputs"])
                call = Node("call", (_name(body["comp"]), self.each(body["args"])), span)
                return Node("assign", (Node("tuple", targets, span), call), span)
            case "If":
                rest = self.statements(body.get("else_block"))
                for block in reversed(body["cond_blocks"]):
                    parts = read(block["cond"]), self.statements(block["stmts"]), rest
                    rest = (Node("branch", parts, span),)
                return rest[0]
            case "For":
                inner = self.statements(body["equations"])
                for index in reversed(body["indices"]):
                    inner = (Node("for", (index["ident"], read(index["range"]), inner), span),)
                return inner[0]
            case "While":
                block = body["block"]
                return Node("while", (read(block["cond"]), self.statements(block["stmts"])), span)
            case "Assert":
                return self.assertion(body)
        return Node("unsupported", (f"a {kind.lower()} statement",), span)
