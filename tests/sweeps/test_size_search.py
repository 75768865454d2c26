"""The search alone, on made-up events whose least value is known."""

import random

import pytest

from ddfc_fmi.sweeps.sizing.search import Finding, Ladder, Search

LADDER = Ladder((0, 0.0625, 0.25, 1, 4), (16, 64))


def depth(size):
    return Finding("clear" if size < 1 else "sheds", size)


def clears_at(least, steepness=1.0):
    return lambda value: depth((2 * least / (least + value)) ** steepness)


def searched(events):
    search = Search(list(events), LADDER)
    while trials := search.wanted():
        assert search.found.keys().isdisjoint(trials)
        search.found |= {trial: events[trial.event](trial.value) for trial in trials}
        assert len(search.values()) < 60
    return search


@pytest.mark.parametrize("seed", range(20))
def test_the_answer_is_within_two_per_cent_whatever_the_order_of_the_events(seed):
    rng = random.Random(seed)
    scale = 10 ** rng.uniform(-2, 1.5)
    leasts = [scale * rng.random() for _ in range(40)]
    events = {str(k): clears_at(x, rng.uniform(0.1, 3)) for k, x in enumerate(leasts)}
    search = searched(events)
    assert max(leasts) < search.least() <= 1.02 * max(leasts)
    assert all(search.found[search.least(), event].standing == "clear" for event in events)


def test_well_ordered_events_are_run_little_more_than_once():
    search = searched({str(k): clears_at(0.6 / k) for k in range(1, 141)})
    assert len(search.found) < 140 + 30


def test_an_event_that_fails_only_with_more_moves_the_answer_past_it():
    events = {str(k): clears_at(0.5 / k) for k in range(1, 20)}
    events["late"] = lambda value: Finding("unstable") if 0.4 < value < 0.7 else depth(0.1)
    assert 0.7 <= searched(events).least() <= 0.714


def test_a_window_between_two_rungs_that_fail_is_found():
    def narrow(value):
        return Finding("unstable") if 0.55 < value < 3 else clears_at(0.4)(value)

    assert 0.4 < searched({"a": narrow}).least() <= 0.408


def test_a_peak_between_two_rungs_that_shed_is_found():
    assert 0.4 < searched({"a": lambda x: depth(0.9 + abs(x - 0.5))}).least() <= 0.408


def test_only_an_event_that_is_never_stable_is_set_apart():
    def saved(value):
        return Finding("out-of-step") if value < 2 else depth(0.5)

    events = {str(k): clears_at(0.5) for k in range(5)}
    search = searched(events | {"lost": lambda _: Finding("out-of-step"), "saved": saved})
    assert search.apart() == ["lost"]
    assert 2 <= search.least() <= 2.04


@pytest.mark.parametrize("standing", ["unknown", "unstable", "out-of-step"])
def test_a_run_without_a_stable_end_is_never_clear(standing):
    assert searched({"a": lambda _: Finding(standing)}).least() is None


def test_none_may_be_needed_and_none_may_suffice():
    assert searched({"a": lambda _: depth(0.5)}).least() == 0
    search = searched({"a": clears_at(100)})
    assert (search.least(), search.values()[-1]) == (None, 64)


def test_no_window_is_sought_where_the_value_changes_nothing():
    search = searched({"a": lambda value: depth(1.5 if value <= 1 else 3)})
    assert [value for value in search.values() if value < 1] == [0, 0.0625, 0.25]
