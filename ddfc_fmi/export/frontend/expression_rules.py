"""Building the nodes of expressions, equations and statements: one method for each rule."""

from typing import Any

from ddfc_fmi.export.frontend import limits, syntax
from ddfc_fmi.export.frontend.places import mistake, unsupported
from ddfc_fmi.export.frontend.syntax import Expr, Reference, SyntaxNode
from ddfc_fmi.export.frontend.tokens import Token, unescape

Children = list[Any]
_LONGEST_INTEGER = 18  # digits; a longer literal is a Real


class ExpressionRules:
    """Each method takes what the rule of its name in modelica.lark has matched."""

    def same(self, children: Children) -> Any:
        return children[0]

    def listed(self, children: Children) -> tuple[Any, ...]:
        return tuple(children)

    def number(self, children: Children) -> float:
        text = children[0].text
        return int(text) if text.isdigit() and len(text) <= _LONGEST_INTEGER else float(text)

    def string(self, children: Children) -> str:
        return unescape(children[0].text)

    def boolean(self, children: Children) -> bool:
        return bool(children[0].text == "true")

    def end(self, children: Children) -> SyntaxNode:
        return syntax.End(children[0].place)

    def colon(self, children: Children) -> None:
        return None

    def local_reference(self, children: Children) -> Reference:
        name, subscripts = children[0], children[-1] if len(children) == 2 else None
        return Reference(name.place, (name.text,), (subscripts or (),))

    def global_reference(self, children: Children) -> Reference:
        reference = self.local_reference(children)
        reference.is_global = True
        return reference

    def longer_reference(self, children: Children) -> Reference:
        reference: Reference = children[0]
        if len(reference.names) >= limits.NESTING:
            raise unsupported(reference.place, f"a name of more than {limits.NESTING} parts")
        reference.names += (children[1].text,)
        reference.subscripts += ((children[2] or ()) if len(children) == 3 else (),)
        return reference

    keyword_function = local_reference

    def unary(self, children: Children) -> Expr:
        sign, operand = children
        if sign.text == "-" and type(operand) in (int, float):
            return -operand
        return syntax.Unary(sign.place, sign.text.lstrip("."), operand)

    def binary(self, children: Children) -> SyntaxNode:
        left, sign, right = children
        return syntax.Binary(sign.place, sign.text, left, right)

    def range(self, children: Children) -> SyntaxNode:
        start, colon, second, *_, third = children
        step, stop = (None, second) if third is None else (second, third)
        return syntax.Range(colon.place, start, step, stop)

    def if_expression(self, children: Children) -> Expr:
        node = children[-1]
        for k in range(len(children) - 6, -1, -4):
            node = syntax.Conditional(children[k].place, children[k + 1], children[k + 3], node)
        return node

    def brackets(self, children: Children) -> Expr:
        opening, items, _, subscripts = children
        if len(items) > 1 or items[0] is None:
            return syntax.Outputs(opening.place, items)
        return syntax.Subscripted(opening.place, items[0], subscripts) if subscripts else items[0]

    def matrix(self, children: Children) -> SyntaxNode:
        return syntax.MatrixOf(children[0].place, tuple(children[1::2]))

    def array(self, children: Children) -> SyntaxNode:
        return syntax.ArrayOf(children[0].place, children[1])

    def comprehension(self, children: Children) -> SyntaxNode:
        return syntax.Comprehension(children[0].place, children[1], children[3])

    def reduction(self, children: Children) -> tuple[SyntaxNode]:
        item, indices = children
        return (syntax.Comprehension(indices[0].place, item, indices),)

    def iterator(self, children: Children) -> syntax.LoopIndex:
        return syntax.LoopIndex(children[0].place, children[0].text, children[1])

    def named(self, children: Children) -> Children:
        return children

    def call(self, children: Children) -> syntax.Call:
        function, positional = children[0], []
        named: dict[str, Expr] = {}
        for argument in children[2] or ():
            if not isinstance(argument, list):
                if named:
                    raise mistake(function.place, "syntax error: named arguments must come last")
                positional.append(argument)
            elif argument[0].text in named:
                raise mistake(function.place, f"the argument {argument[0].text} is given twice")
            else:
                named[argument[0].text] = argument[1]
        return syntax.Call(function.place, function, tuple(positional), named)

    def partial_call(self, children: Children) -> SyntaxNode:
        keyword, function, arguments = children
        if keyword.text != "function":
            raise mistake(keyword.place, f'syntax error: unexpected "{keyword.text}"')
        call = self.call([function, None, arguments])
        call.is_partial = True
        return call

    def clauses(self, children: Children) -> tuple[SyntaxNode | Token, ...]:
        """Drop the comments, but keep the annotation of the class, which may stand here."""
        return tuple(child for child in children if isinstance(child, SyntaxNode | Token))

    def equality(self, children: Children) -> SyntaxNode:
        left, sign, right = children
        return syntax.Equate(sign.place, left, right)

    def call_clause(self, children: Children) -> SyntaxNode:
        if not isinstance(children[0], syntax.Call):
            raise IncompleteClauseError
        return children[0]

    def connect(self, children: Children) -> SyntaxNode:
        return syntax.Connect(children[0].place, children[2], children[4])

    def jump(self, children: Children) -> SyntaxNode:
        return syntax.Jump(children[0].place, children[0].text)

    def if_clause(self, children: Children) -> SyntaxNode:
        rest = without_annotations(children[-2] or ())
        for k in reversed(range(0, len(children) - 4, 4)):
            then = without_annotations(children[k + 3])
            rest = (syntax.IfClause(children[k].place, children[k + 1], then, rest),)
        return rest[0]

    def when_clause(self, children: Children) -> SyntaxNode:
        bodies = map(without_annotations, children[3::4])
        return syntax.WhenClause(children[0].place, tuple(zip(children[1::4], bodies, strict=True)))

    def for_clause(self, children: Children) -> SyntaxNode:
        body = without_annotations(children[3])
        for index in reversed(children[1]):
            body = (syntax.ForClause(children[0].place, index, body),)
        return body[0]

    def while_clause(self, children: Children) -> SyntaxNode:
        return syntax.WhileClause(children[0].place, children[1], without_annotations(children[3]))


class IncompleteClauseError(Exception):
    """An expression stands where an equation or a statement must."""


def without_annotations(clauses: tuple[SyntaxNode | Token, ...]) -> syntax.Clauses:
    """Return only the equations or statements."""
    return tuple(clause for clause in clauses if isinstance(clause, SyntaxNode))
