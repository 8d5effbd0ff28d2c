import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.studies.iterations import fewest, iterations, ties, timed_values
from mdilr_explorer.studies.sweeps.families import spread


def test_the_hundred_points_of_figure_8():
    counts = iterations(100, 2, 2)
    by_a = dict(zip(counts["a"], counts["iterations"], strict=True))
    assert (by_a[2], by_a[10], by_a[20]) == (52, 20, 25)
    assert (counts.best.a, counts.chosen.first_axes, counts.chosen.last_axis) == (10, 2, 50)


@given(n=st.integers(2, 600), d=st.integers(1, 7))
def test_the_fewest_is_the_least_of_every_a(n, d):
    assert fewest(n, d).iterations == min(sum(mx.korobov(n, a, d).grid().shape) for a in range(1, n + 1))


@given(n=st.integers(2, 10**30), a=st.integers(1, 10**6), d=st.integers(1, 40))
def test_counts_are_the_grids_and_hold_the_chosen_and_the_best(n, a, d):
    counts = iterations(n, a, d)
    assert {a, counts.best.a} <= set(counts["a"])
    assert counts.best.a in timed_values(n, d)
    assert counts.best.iterations == min(counts["iterations"])
    for row in counts[::23]:
        shape = mx.korobov(n, row.a, d).grid().shape
        assert (row.first_axes, row.last_axis) == (sum(shape[:-1]), shape[-1])


def test_huge_lattices():
    assert (fewest(20**1000, 1000).a, fewest(20**1000, 1000).iterations) == (20, 20_000)
    assert iterations(20**1000, 3, 2).best.iterations == 2 * 20**500


@given(first=st.integers(1, 10**40), extra=st.integers(0, 10**400), count=st.integers(2, 30))
def test_spread_rises_from_end_to_end(first, extra, count):
    values = spread(first, first + extra, count)
    assert (values[0], values[-1]) == (first, first + extra)
    assert values == sorted(set(values))
    assert len(values) <= count


@pytest.mark.parametrize(("n", "d"), [(1000, 3), (1001, 3), (81, 2), (9973, 2), (2, 5)])
def test_ties_are_all_the_a_with_the_fewest(n, d):
    counts = {a: (d - 1) * a - (-n // a ** (d - 1)) for a in range(1, 300)}
    least = min(counts.values())
    assert list(ties(n, d)) == [a for a, total in counts.items() if total == least]
