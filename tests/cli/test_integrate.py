"""`mdilr-explorer integrate`, as typed."""

import json
import math
import shlex
import socket

import mpmath
import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import cluster, main
from mdilr_explorer.core.integers import parse_integer


@pytest.fixture
def command(capsys):
    def run(line, status=0):
        assert main(["integrate", *shlex.split(line)]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out, parse_constant=pytest.fail) if "--json" in line else out

    return run


def test_a_result_is_printed_for_people(command):
    rows = dict(
        line.split(maxsplit=1) for line in command("x1*x2 --n 100 --a 10 --rule improved").splitlines()
    )
    assert (rows["value"], rows["rule"], rows["nodes"]) == ("0.25", "improved", "100")


@pytest.mark.parametrize("line", ["-x1^2 --n 4 --z 1", "--n 4 --z 1 '-(x1^2)'", "--n 4 --z 1 -sum(x[i]^2)"])
def test_a_formula_may_start_with_a_minus(command, line):
    assert command(f"{line} --json")["value"] == -14 / 64


def test_bounds_for_all_axes_or_for_each(command):
    line = "x1*x2 --n 100 --a 10 --rule improved --json"
    assert command(f"{line} --bounds -1,3")["value"] == pytest.approx(16)
    assert command(f"{line} --bounds -2,0 --bounds 0,2pi")["value"] == pytest.approx(-4 * math.pi**2)


def test_shifts_are_those_of_the_library(command):
    fields = command("exp(x1*x2) --n 89 --z 1,55 --shifts 8 --seed 0 --tent --json")
    result = mx.integrate("exp(x1*x2)", mx.Lattice(89, (1, 55)), shifts=8, seed=0, tent=True)
    assert (fields["value"], fields["error"], fields["error_kind"]) == (
        result.value,
        result.error,
        "standard error",
    )


def test_json_holds_what_floats_cannot(command):
    fields = command("prod(x[i]) --n 3^10000 --a 3 --d 10000 --rule improved --json")
    assert parse_integer(fields["nodes"]) == 3**10000
    assert abs(mpmath.ldexp(mpmath.mpf(fields["value"]), 10000) - 1) < 1e-10


def test_a_plan_is_shown_without_running(command):
    line = "prod(x[i]) --n 10^30 --a 10 --d 30 --rule improved --plan"
    fields = command(f"{line} --json")
    assert fields["cost"] < 10**6 < 10**30 < parse_integer(fields["direct_cost"])
    assert fields["steps"][0] in command(line)


def test_the_symbolic_method_takes_its_step(command):
    fields = command("x1*x2 --n 9 --a 3 --rule improved --method symbolic --m 2 --json")
    assert (fields["method"], fields["value"]) == ("symbolic", pytest.approx(0.25))


def test_without_a_lattice_it_finds_the_integral(command):
    fields = command("exp(sum(x[i])) --d 3 --rtol 1e-12 --json")
    assert (fields["rule"], fields["value"]) == ("quad", pytest.approx(math.expm1(1) ** 3, rel=1e-12))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x1", "Give a lattice"),
        ("x1 --n 81", "Name a lattice"),
        ("x3 --n 81 --a 7", "x3"),
        ("log(x1) --n 81 --a 7", "j = 0"),
        ("x1 --d 2 --rule improved", "--rule needs a lattice"),
        ("x1 --n 81 --a 7 --rtol 1e-3", "--rtol"),
        ("x1 --n 81 --a 7 --seed 0", "--shifts"),
        ("x1 --n 81 --a 7 --shifts 2.5", "whole number"),
        ("x1 --n 81 --a 7 --plan --tent", "--tent"),
        ("x1 --n 81 --a 7 --bounds 0", "LOW,HIGH"),
        ("x1 --n 81 --a 7 --bounds 0,x1", "finite number"),
        ("x1 --n 81 --a 7 --method qmc", "--method qmc belongs to the integral itself"),
        ("x1 --d 2 --method direct", "--method direct needs a lattice"),
        ("x1 --n 81 --a 7 --plan --distribution normal", "--distribution"),
        ("x1 --d 2 --distribution poisson(2)", "no distribution"),
        ("x1 --d 2 --bounds 0,x2 --bounds 0,1", "variables before its own"),
        ("x1 --n 81 --a 7 --max-seconds nan", "positive"),
        ("x1 --n 10^12 --a 7 --method direct --max-seconds 2", "bound of 2 s"),
    ],
)
def test_mistakes_get_a_message(command, line, message):
    assert message in command(line, status=2)


def test_an_expectation_says_which_distribution_was_read(command):
    fields = command("x1*x2 --d 2 --distribution 'gamma(2, 4); normal(3, 1)' --json")
    assert fields["value"] == pytest.approx(1.5)
    assert fields["distribution"] == "x1 ~ gamma(shape=2, rate=4), x2 ~ normal(mean=3, sd=1)"
    assert "uniform(low=2, high=4)" in command("x1 --n 100 --a 10 --distribution uniform(2,4)")


def test_a_region_by_a_named_method(command):
    line = "x*y --d 2 --bounds 0,1 --bounds 0,min(1-x,2) --method cubature"
    fields = command(f"{line} --json")
    assert (fields["value"], fields["method"]) == (pytest.approx(1 / 24), "cubature")
    assert "x2 from 0 to min(1-x,2)" in command(line)


def test_a_scheduler_that_does_not_answer(command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "No Dask scheduler answers" in command(f"x1 --n 81 --a 7 --scheduler {address}", status=2)
