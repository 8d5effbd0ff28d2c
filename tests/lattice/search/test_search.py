import json
import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import Cancelled
from mdilr_explorer.lattice.merit.weights import log_order_weights
from mdilr_explorer.lattice.search import korobov as korobov_search
from mdilr_explorer.lattice.search.cbc import good_lattice
from mdilr_explorer.lattice.search.units import Units
from tests.lattice.published import LATNET_BUILDER, QMCPY_KOROBOV
from tests.lattice.reference import least, naive_merit, plain_cbc, units

PRODUCT = [1, 0.5, 0.3, 0.2]


@pytest.mark.parametrize(("n", "d", "a", "merit"), QMCPY_KOROBOV)
def test_published_korobov_optima(n, d, a, merit):
    best = mx.best_korobov(n, d, weights="1/i^2")
    assert mx.p_alpha(best, weights="1/i^2") == pytest.approx(merit, rel=1e-10, abs=0)
    assert best.a <= a


@pytest.mark.parametrize(("n", "z", "merit", "search"), LATNET_BUILDER)
def test_latnet_builders_optima(n, z, merit, search):
    if search == "exhaustive":
        found = [mx.Lattice(n, (1, b, c)) for b in units(n) for c in units(n) if b <= c]
    elif search == "extension":
        found = [mx.Lattice(n, (1, 99 + b, 27 + c)) for b in (0, 256) for c in (0, 256)]
    else:
        found = [(mx.cbc if "CBC" in search else mx.best_korobov)(n, len(z), weights=0.7)]
    assert min(mx.p_alpha(lattice, weights=0.7) for lattice in found) == pytest.approx(merit, rel=5e-6)


def test_cbc_finds_latnet_builders_vector_for_2_to_the_16():
    # From the output that LatNet Builder ships for fast CBC with γ = 0.1.
    assert mx.cbc(2**16, 8, weights=0.1).z == (1, 19463, 17213, 5895, 14865, 31925, 30921, 26671)


@pytest.mark.parametrize("n", [*range(5, 50), 64, 81, 120, 210, 243, 257, 360])
def test_the_fft_gives_the_plain_sums_for_any_n(n):
    arranged, j = Units(n), np.arange(n)
    p, psi = (values + values[-j] for values in np.random.default_rng(n).random((2, n)))
    pairs = zip(arranged.spectra(p[arranged.j]), arranged.spectra(psi[arranged.j]), strict=True)
    scores = arranged.correlation(first.conj() * second for first, second in pairs)
    assert sorted(set(arranged.candidates)) == units(n)
    assert scores == pytest.approx([p[1:] @ psi[j[1:] * z % n] for z in arranged.candidates], rel=1e-12)
    place = len(scores) - 1
    assert np.array_equal(
        arranged.multiplied(psi[arranged.j], place), psi[arranged.j * arranged.candidates[place] % n]
    )


@pytest.mark.parametrize("n", [1, 2, 4, 6, 31, 32, 45, 60])
@pytest.mark.parametrize(
    ("order", "options"),
    [
        (None, {}),
        (None, {"alpha": 20}),
        ([1, 2, 6, 24], {"alpha": 4}),
        ([0, 1], {}),
        (None, {"anchor": 1}),
        ([1, 0.2, 3], {"anchor": 0.3}),
    ],
)
def test_searches_match_plain_ones(n, order, options):
    weights, sobolev = mx.Weights(PRODUCT, order=order), "anchor" in options
    merit = "worst_case_error" if sobolev else "p_alpha"
    plain = plain_cbc(n, 4, PRODUCT, order, sobolev=sobolev, **options)
    assert mx.cbc(n, 4, weights, merit=merit, **options).z == plain
    a = least(units(n), lambda a: naive_merit(n, [1, a, a**2], PRODUCT, order, sobolev=sobolev, **options))
    assert mx.best_korobov(n, 3, weights, merit=merit, **options).a == a


@pytest.mark.parametrize(("n", "alpha"), [(1021, 8), (1024, 12), (1000, 20)])
def test_searches_rank_merits_far_below_rounding(n, alpha):
    def dual_sum(z):
        h = mx.Lattice(n, z).dual_points(n)
        return math.fsum((np.maximum(abs(h), 1.0) ** -alpha).prod(axis=1)[h.any(axis=1)])

    best = least(units(n), lambda a: dual_sum((1, a)))
    assert dual_sum((1, best)) < 1e-18
    assert mx.cbc(n, 2, alpha=alpha).z == mx.best_korobov(n, 2, alpha=alpha).z == (1, best)


def test_tiny_weights_still_choose_a_good_component():
    assert mx.cbc(1021, 2, weights=1e-40).z == mx.cbc(1021, 2).z == (1, 374)


def test_a_good_lattice_repeats_no_component_while_another_is_left():
    lattice = good_lattice(256, 70)
    assert sorted(lattice.z[:64]) == units(256)
    weights = "0.1/i"
    assert mx.p_alpha(good_lattice(1024, 20), 2, weights) < 1.05 * mx.p_alpha(
        mx.cbc(1024, 20, weights), 2, weights
    )


@pytest.mark.parametrize("search", [mx.cbc, mx.best_korobov])
def test_a_search_reports_progress_and_stops_when_told(search, monkeypatch):
    monkeypatch.setattr(korobov_search, "_TASK_SECONDS", 1e-4)
    seen = []
    search(509, 6, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] == 1
    seen.clear()
    with limits.bounded(cancelled=lambda: bool(seen)), pytest.raises(Cancelled):
        search(509, 6, progress=seen.append)
    assert len(seen) == 1


def test_other_processes_give_the_same_lattices(monkeypatch):
    monkeypatch.setattr(korobov_search, "_TASK_SECONDS", 1e-3)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        for search in (mx.cbc, mx.best_korobov):
            assert search(1021, 5, lambda i: i**-2, executor=pool) == search(1021, 5, "1/i^2")


def test_the_command_gives_the_same_on_a_dask_cluster(capsys):
    distributed = pytest.importorskip("distributed")
    words = ["search", "--n", "1021", "--d", "5", "--weights", "1/i^2", "--method", "korobov", "--json"]
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks > 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["a"], printed["value"]) == (223, pytest.approx(0.001147848416147))


def test_the_command_prints_and_saves_what_can_be_read_back(capsys, tmp_path):
    assert main(["search", "--n", "2^8", "--d", "3", "--weights", "0.7", "-o", str(tmp_path / "z.txt")]) == 0
    printed = capsys.readouterr().out
    assert "P_2 = 0.0239383" in printed
    assert mx.read_lattice(printed) == mx.read_lattice(tmp_path / "z.txt") == mx.cbc(256, 3, 0.7)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--n 10^9 --d 5 --method korobov", "CBC is far quicker"),
        ("--n 100003 --d 2 --method korobov --alpha 8 --max-seconds 60", "CBC is far quicker"),
        ("--n 2^28 --d 2", "MB"),
        ("--n 20^1000 --d 5", "years"),
        ("--n 64 --d 2 --anchor 1", "anchor belongs"),
        ("--n 64 --d 2 --merit worst_case_error --anchor 2", "from 0 to 1"),
        ("--n 64 --d 2 -o no/such/folder.txt", "folder that exists"),
        ("--n 64 --d 2 -o z.npy", "not saved as .npy"),
    ],
)
def test_the_command_refuses_before_it_searches(words, cause, capsys):
    assert main(["search", *words.split()]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert printed.out == ""


@pytest.mark.parametrize(("weights", "warned"), [("1", True), ("1/i^2", False)])
def test_the_command_says_when_the_best_a_is_a_poor_one(weights, warned, capsys):
    main(["search", "--n", "1021", "--d", "10", "--method", "korobov", "--weights", weights, "--json"])
    printed = capsys.readouterr()
    assert ("lie on 2 lines" in printed.err) == warned
    assert mx.read_lattice(printed.out) == mx.best_korobov(1021, 10, weights)


def test_cbc_warns_of_repeated_components_and_its_remedies_work():
    with pytest.warns(mx.AccuracyWarning, match=r"Only 7 of the 20 .* such as 0\.1/i"):
        mx.cbc(1024, 20)
    with pytest.warns(mx.AccuracyWarning, match="Use a larger n"):
        mx.cbc(32, 20, "0.1/i")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(set(mx.cbc(1024, 20, "0.1/i").z)) == len(set(mx.cbc(101, 20, "0.1/i").z)) == 20


@pytest.mark.filterwarnings("ignore:Only")
def test_pod_weights_may_leave_the_range_of_floats():
    typed = mx.Weights("0.1/i^3", order="gamma(i+1)^(4/3)")
    expected = [4 / 3 * math.lgamma(i + 1) for i in range(1, 1001)]
    assert log_order_weights(typed, 1000) == pytest.approx(expected, rel=1e-13)
    # Here the denominator overflows first, which in floats would give the weight 0.
    ratio = log_order_weights(mx.Weights(order="gamma(i+1)/gamma(2*i+1)"), 200)
    assert ratio == pytest.approx([math.lgamma(i + 1) - math.lgamma(2 * i + 1) for i in range(1, 201)])
    exact = mx.Weights("0.1/i^3", order=lambda i: math.factorial(i) ** 2)
    assert mx.cbc(64, 140, mx.Weights("0.1/i^3", order="gamma(i+1)^2")) == mx.cbc(64, 140, exact)
    with pytest.raises(mx.InputError, match="Give a formula"):
        mx.cbc(64, 200, mx.Weights(order=lambda i: math.factorial(i) ** (4 / 3)))
