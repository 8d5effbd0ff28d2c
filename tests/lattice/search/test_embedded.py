import json
from itertools import pairwise

import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from tests.lattice.reference import least, naive_merit, plain_cbc, units

PRODUCT = [1, 0.5, 0.3, 0.2]


def plain_embedded(sizes, d, product, order, **options):
    """Cools, Kuo and Nuyens's construction from its definition. Ties go to the best at the full size."""

    def merit(n, z):
        return naive_merit(n, z, product, order and order[: len(z)], **options)

    references, z = {n: plain_cbc(n, d, product, order, **options) for n in sizes}, [1]
    for count in range(2, d + 1):
        best = {n: merit(n, references[n][:count]) for n in sizes}
        worst = {c: max(merit(n, [*z, c]) / best[n] for n in sizes) for c in units(sizes[-1])}
        tied = [c for c in worst if worst[c] <= min(worst.values()) * (1 + 1e-11)]
        z.append(least(tied, lambda c: merit(sizes[-1], [*z, c])))
    return tuple(z)


@pytest.mark.parametrize(
    ("sizes", "order", "options"),
    [
        ([8, 16, 32, 64, 128], None, {}),
        ([32, 64], None, {"alpha": 4}),
        ([16, 32, 64], None, {"alpha": 20}),
        ([16, 32, 64], [1, 2, 6, 24], {"alpha": 4}),
        ([16, 32, 64], [0, 1], {}),
        ([16, 32, 64], None, {"anchor": 1}),
        ([8, 16, 32, 64], [1, 0.2, 3], {"anchor": 0.3}),
    ],
)
def test_the_fast_construction_matches_brute_force(sizes, order, options):
    sobolev = "anchor" in options
    merit = "worst_case_error" if sobolev else "p_alpha"
    found = mx.cbc(
        sizes[-1], 4, mx.Weights(PRODUCT, order=order), embedded_from=sizes[0], merit=merit, **options
    )
    assert found.z == plain_embedded(sizes, 4, PRODUCT, order, sobolev=sobolev, **options)


@pytest.mark.parametrize(("alpha", "bound"), [(2, 2), (6, 30)])
def test_every_size_is_nearly_as_good_as_its_own_lattice_which_a_plain_vector_is_not(alpha, bound):
    options = {"weights": "1/i^2", "alpha": alpha}

    def worst_ratio(lattice):
        return max(
            mx.p_alpha(mx.Lattice(2**k, lattice.z), **options)
            / mx.p_alpha(mx.cbc(2**k, 8, **options), **options)
            for k in range(6, 13)
        )

    embedded = mx.cbc(2**12, 8, embedded_from="2^6", **options)
    assert worst_ratio(embedded) < bound < worst_ratio(mx.cbc(2**12, 8, **options))


def test_sizes_and_weights_that_leave_no_choice():
    assert mx.cbc(256, 5, embedded_from=256) == mx.cbc(256, 5)
    assert mx.cbc(64, 5, embedded_from=1) == mx.cbc(64, 5, embedded_from=8)
    assert [mx.cbc(n, 2, embedded_from=1).z for n in (1, 2, 4, 8)] == [(1, 1)] * 3 + [(1, 3)]
    assert mx.cbc(64, 3, weights=0, embedded_from=8).z == (1, 1, 1)
    assert mx.cbc(64, 3, [1, 0, 1], embedded_from=8).z[::2] == mx.cbc(64, 2, embedded_from=8).z


def test_merits_beyond_the_range_of_floats_and_progress():
    fractions = []
    lattice = mx.cbc(32, 200, weights=100, embedded_from=16, progress=fractions.append)
    assert lattice.z[:4] == mx.cbc(32, 4, weights=100, embedded_from=16).z
    assert all(0 <= before <= after for before, after in pairwise(fractions))
    assert fractions[-1] == 1


@pytest.mark.parametrize(
    ("n", "smallest", "cause"),
    [
        (1000, 8, r"2\^9 or 2\^10"),
        (64, 6, "power of two"),
        (64, 128, "up to n = 64"),
        (2**99, 8, "would take"),
    ],
)
def test_other_sizes_are_refused(n, smallest, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.cbc(n, 3, embedded_from=smallest)


def test_the_search_command_offers_it(capsys):
    words = ["search", "--n", "2^8", "--d", "3", "--embedded-from", "2^4"]
    assert main(words) == 0
    assert mx.read_lattice(capsys.readouterr().out) == mx.cbc(256, 3, embedded_from=16)
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["embedded_from"] == 16
    assert main([*words, "--method", "korobov"]) != 0
    assert "Only the CBC search" in capsys.readouterr().err
