import csv
import io
from dataclasses import replace
from pathlib import Path

import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.studies.paper.printed import printed_rows
from mdilr_explorer.studies.paper.reproduce import rerun, runs
from mdilr_explorer.studies.sweeps.tasks import CURVES

LINES = Path(__file__).with_name("paper_values.csv").read_text().splitlines()
EXPECTED = {
    (int(row["table"]), row["rule"], int(row["d"]), parse_integer(row["n"]), int(row["a"])): row
    for row in csv.DictReader(line for line in LINES if not line.startswith("#"))
}
MAX_POINTS = 10**7 + 1


def expected(row):
    return EXPECTED[row.table, CURVES[row.curve].rule, row.d, row.n, row.a]


def error_of(known):
    return abs(float(known["value"]) / float(known["integral"]) - 1)


def test_the_two_files_hold_the_same_134_figures():
    printed = {(row.table, CURVES[row.curve].rule, row.d, row.n, row.a) for row in printed_rows()}
    assert len(printed) == 134
    assert printed <= EXPECTED.keys()
    assert [EXPECTED[key]["status"] for key in EXPECTED.keys() - printed] == ["differs"] * 7


@pytest.mark.parametrize("test", [1, 2, 3, 4, 6])
def test_values_and_statuses(test):
    for row in mx.reproduce(test, max_points=MAX_POINTS):
        known = expected(row)
        if row.value is None:
            assert row.curve != "MDI-LR"
            assert row.n > MAX_POINTS
            assert row.status == "not run"
            assert "about" in row.note
            continue
        assert row.value == pytest.approx(float(known["value"]), rel=1e-9, abs=0), row
        assert row.error == pytest.approx(error_of(known), abs=1e-9), row
        assert row.status == known["status"], row
        if stated := EXPECTED.get((row.table, known["rule"], row.d, row.stated_n, row.stated_a)):
            assert row.stated_error == pytest.approx(error_of(stated), abs=1e-9), row


def test_the_failed_cell_is_filled_in():
    rows = [row for row in runs([3]) if (row.table, row.curve) == (5, "SLR") and row.d >= 11]
    *_, (eleven, twelve) = rerun(rows, 0)
    assert (eleven.status, twelve.status) == ("as stated", "not in paper")
    assert twelve.error == pytest.approx(2.0170981e-2, rel=1e-7)


def test_a_status_follows_from_the_live_number():
    row = runs([1])[0]
    *_, table = rerun([row, replace(row, error=row.error * 1.01), replace(row, stated_a=9)], MAX_POINTS)
    assert table["status"] == ["as stated", "differs", "other parameters"]


def test_a_row_past_max_seconds_is_left_out_with_its_estimate():
    rows = [row for row in runs([3]) if (row.d, row.curve) == (30, "SLR")]
    *_, (row,) = rerun(rows, 10**12, max_seconds=1)
    assert (row.status, row.value, row.paper_error) == ("not run", None, 0.29009)
    assert row.note


def test_test_5_meets_test_6_at_a_10():
    fractions = []
    table = mx.reproduce(5, progress=fractions.append)
    assert len(table) == 42
    assert fractions[-1] == 1
    printed = {(row.integrand, row.d): row.error for row in runs([6]) if row.a == 10}
    assert {(row.integrand, row.d): row.error for row in table if row.a == 10} == pytest.approx(
        printed, rel=1e-4
    )


def test_test_7_has_a_fit_beside_each_of_the_papers():
    *_, table = rerun([row for row in runs([7]) if row.d <= 300], 0)
    assert len(table.fits) == 15
    assert all(fit.ours is not None for fit in table.fits)
    # The paper's first fit follows its own 19 hours of Test 4.
    assert table.fits[0].paper(1000) == pytest.approx(69991.9, rel=0.05)
    assert "corner_peak" in repr(table)


def test_command(capsys, tmp_path):
    assert main(["reproduce", "1", "4", "--max-points", "5000", "--csv", str(tmp_path / "rows.csv")]) == 0
    printed = capsys.readouterr().out
    assert "1.3326e-02" in printed
    assert "20^1000" in printed
    assert "--max-points" in printed
    rows = list(csv.DictReader(io.StringIO((tmp_path / "rows.csv").read_text())))
    assert len(rows) == 36 + 14
    assert parse_integer(rows[-1]["n"]) == 20**1000


@pytest.mark.parametrize("words", [["8"], ["one"], ["--max-points", "many"], ["--csv", "no/such/folder.csv"]])
def test_command_refuses_before_it_runs(words, capsys):
    assert main(["reproduce", *words]) == 2
    assert capsys.readouterr().out == ""
