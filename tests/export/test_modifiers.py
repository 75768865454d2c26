"""Modifiers reach what Modelica says they reach, or the model is refused."""

import pytest

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu
from ddfc_fmi.export.builtin.modifiers import without_dots

PARTS = """
record Data Real h = 1; end Data;
model Machine parameter Real h = 5; parameter Real x = 1; Real y = 10*h + x; end Machine;
model Plant Machine m; end Plant;
model Grid Plant g(m(h=4, x=2)); end Grid;
model Dotted Plant g(m.h=4, m.x=2); end Dotted;
model Unit parameter Data own; parameter Real x = 0; Machine m(h=own.h, x=x); end Unit;
model Area parameter Data data; parameter Real x = 0; Unit unit(own=data, x=x); end Area;
model Site Machine m; Plant annex(m(h=3)); end Site;
"""


@pytest.fixture
def build(tmp_path):
    def built(body):
        (tmp_path / "A.mo").write_text(f"model A {body} end A;{PARTS}")
        return build_fmu(tmp_path / "A.mo", "A")

    return built


def test_a_value_passed_down_follows_its_parameter(build, load):
    fmu = build("Area a(data(h=2), x=3); Area b(data(h=2), x=3);")
    model = load(fmu).start({"a.data.h": 7, "a.x": 8})
    assert (model["a.unit.m.y"], model["b.unit.m.y"]) == (78, 23)


def test_dotted_modifiers_merge_with_nested_ones(build, load):
    model = load(build("Grid a(g.m.x=7); Dotted b(g(m(x=8))); extends Grid(g.m.h=6, g.m.x=9);"))
    assert [model.start()["a.g.m.y"], model["b.g.m.y"], model["g.m.y"]] == [47, 48, 69]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("extends Grid(g(m(x=7)));", r"A\.mo:1: .*g\.m here.* its h would be lost"),
        ("Site s(m(h=9));", r"A\.mo:1: .*s\.m\.h here.* also change s\.annex\.m\.h"),
    ],
)
def test_what_would_be_merged_wrongly_is_refused(build, body, message):
    with pytest.raises(InputError, match=message):
        build(body)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ('P p(a.b=f(1, 2),\n a.c="x.y=1, z");', 'P p(a(b=f(1, 2), c="x.y=1, z"))\n;'),
        ("P p[2](each final a.b=1, c=2);", "P p[2](each a(final b=1), c=2);"),
        ("P q, p(v.start=1, v=2) = 3;", "P q, p(v(start=1)=2) = 3;"),
        ("extends P(redeclare L.M m(a.b=1));", "extends P(redeclare L.M m(a(b=1)));"),
        ("equation connect(a.p, b.n); y = if a then f(L.g(k=1)) else max(a.b, c.d);", None),
        ('equation y = 1; connect(a.p, b.n); assert(a.b == 1, "x"); // P p(a.b=1);', None),
        ("initial equation connect(a.p, b.n); for k in f(L.g(n=1)) loop end for;", None),
    ],
)
def test_only_modifiers_are_rewritten(before, after):
    assert without_dots(before) == (after or before)
