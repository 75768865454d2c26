"""Modifiers reach what Modelica says they reach."""

import pytest

from ddfc_fmi.export import build_fmu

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


def test_a_modifier_keeps_the_others_and_reaches_nothing_else(build, load):
    model = load(build("extends Grid(g(m(x=7))); Site s(m(h=9));")).start()
    assert [model["g.m.y"], model["s.m.y"], model["s.annex.m.y"]] == [47, 91, 31]


def test_dotted_modifiers_reach_arrays_attributes_and_redeclarations(build, load):
    body = """
        model Holder replaceable Plant inside; Real v; equation v^2 = 4; end Holder;
        Plant p[2](each final m.h=2, m.x={1, 2});
        Holder holder(v.start=-1, redeclare Plant inside(m.h=7));
    """
    model = load(build(body)).start()
    assert [model["p[1].m.y"], model["p[2].m.y"], model["holder.inside.m.y"]] == [21, 22, 71]
    assert model["holder.v"] == pytest.approx(-2)


def test_each_instance_has_its_own_unmodified_variables(build, load):
    body = """
        model Cell
          parameter Real k = 1;
          replaceable type Size = Real(start=k);
          Real root(start=k) "Its start follows the instance";
          Size typed "And so does its type";
          parameter Real twice = 2*k;
          Real extra = k if k > 0;
          parameter Real bare;
        equation
          root^2 = 4;
          typed^2 = 9;
        end Cell;
        Cell a(k=1), b(k=-1), c(k=3, redeclare type Size = Real(start=-1));
        final Cell sealed;
    """
    model = load(build(body)).start()
    for name, values in {"root": [2, -2, 2], "typed": [3, -3, -3], "twice": [2, -2, 6]}.items():
        assert [model[f"{cell}.{name}"] for cell in "abc"] == pytest.approx(values)
    assert [f"{cell}.extra" in model.variables for cell in "abc"] == [True, False, True]
    kinds = [model.variables[f"{cell}.bare"].causality for cell in ("a", "c", "sealed")]
    assert kinds == ["parameter", "parameter", "local"]
