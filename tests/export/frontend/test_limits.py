"""Input that is recursive, nested or large beyond the stated limits is refused, not worked on."""

import pytest

from ddfc_fmi.errors import InputError
from tests.export.frontend.flat_values import flattened, values_of


def chain(first, link, count, last):
    return first + "".join(link.format(k=k, next=k + 1) for k in range(count)) + last


def function(body):
    return f"function f input Real u; output Real y; algorithm {body} end f; Real x = f(time);"


REFUSED = {
    "contains itself": "model A A a; end A; A a;",
    "[AB] contains itself": "model A B b; end A; model B A a; end B; A a;",
    "M contains itself": "parameter Integer n = 1; M twins[2*n];",
    "R contains itself": "record R R a, b; end R; R r;",
    "A contains itself, more than 12": (
        "model A parameter Integer n; A a[2](each n=n - 1) if n > 0; end A; A a(n=60);"
    ),
    "more than 100 parts": f"Real x({'a.' * 100}b=1);",
    "5,000,000 scalars": "Real x = sum(size(fill(0, 500000), 1) for i in 1:999);",
    "inherits from itself": "model A extends B; end A; model B extends A; end B; A a;",
    "in terms of itself": "type A = B; type B = A; A a;",
    "defined by each other: a, b": "parameter Real a = b, b = a;",
    "defined by each other: n": "parameter Integer n = n + 1; Real x[n];",
    "size of x depends on itself": "Real x[size(x, 1)];",
    "condition of x depends on itself": "parameter Boolean x = true if x;",
    "calls nested more than 100": function("y := f(u) + f(u);"),
    "200,000 steps": function("while true loop end while;"),
    "brackets nested more than 100": f"Real x = {'(' * 101}1{')' * 101};",
    "components nested more than 100": chain(
        "model C0 end C0;", "model C{next} C{k} c; end C{next};", 101, "C101 c;"
    ),
    "more than 100 levels": chain(
        "model C0 end C0;", "model C{next} extends C{k}; end C{next};", 102, "C102 c;"
    ),
    "1,000 base classes": chain(
        "model C0 end C0;", "model C{next} extends C{k}; extends C{k}; end C{next};", 40, "C40 c;"
    ),
    "2,000,000 variables": chain(
        "model C0 Real x; end C0;", "model C{next} C{k} a, b; end C{next};", 40, "C40 c;"
    ),
    "more than 2,000,000 variables": "model A Real x[9999]; end A; A a[9999];",
    "than 2,000,000": "model A parameter Integer n = 9999; Real x[n]; end A; A a[999];",
    "1,000,000 elements": "parameter Integer n = 1000000000; Real x[n];",
    "an array of more than": "Real x = sum(1:1e15);",
    "1,000,000 passes": "equation for i in 1:9999, j in 1:9999 loop end for;",
    "Integer overflows": "parameter Integer n = 999999999999*999999999999;",
    "million characters": chain(
        'constant String s0 = "ab";',
        "constant String s{next} = s{k} + s{k};",
        40,
        'Boolean x = s40 == "";',
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_it_is_refused_with_its_place(tmp_path, cause):
    with pytest.raises(InputError, match=rf"M\.mo:1: .*{cause}"):
        flattened(tmp_path, f"model M {REFUSED[cause]} end M;")


def test_long_sums_and_chains_are_not_nesting(tmp_path):
    links = chain("parameter Integer p0 = 0;", "parameter Integer p{next} = p{k} + 1;", 500, "")
    terms = "+".join(["k"] * 3000)
    text = f"model M Real x[p500]; {links} final parameter Real k = 2, total = {terms}; end M;"
    flat = flattened(tmp_path, text)
    assert (values_of(flat)["total"], flat.variables[499].name) == (6000, "x[500]")
