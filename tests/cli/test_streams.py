"""The commands write to streams in any encoding, and take values that start with a minus sign."""

import io
import json
import sys

import pytest

from mdilr_explorer.cli import _COMMANDS, main
from mdilr_explorer.cli.streams import tolerate_any_encoding


def redirect(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [("cp1252", "10^-6 - alpha_1 ~ 2 ± 1 é"), ("ascii", "10^-6 - alpha_1 ~ 2 +/- 1 \\u00e9")],
)
def test_only_what_the_encoding_lacks_is_respelled(monkeypatch, encoding, expected):
    written = redirect(monkeypatch, encoding)
    tolerate_any_encoding()
    print("10⁻⁶ − α_₁ ≈ 2 ± 1 é", end="")
    assert written() == expected


def test_json_stays_json(monkeypatch):
    written = redirect(monkeypatch, "ascii")
    tolerate_any_encoding()
    print(json.dumps("é格😀", ensure_ascii=False))
    assert json.loads(written()) == "é格😀"


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_prints_its_help_in_ascii(monkeypatch, command):
    written = redirect(monkeypatch, "ascii")
    with pytest.raises(SystemExit):
        main([command, "-h"])
    assert "usage" in written()


def test_a_result_with_a_minus_sign_in_cp1252(monkeypatch):
    written = redirect(monkeypatch, "cp1252")
    assert main(["integrate", "gaussian", "--n", "10^20-1", "--a", "10", "--d", "20"]) == 0
    assert "10^20 - 1" in written()


def test_a_formula_and_bounds_may_start_with_a_minus_sign(capsys):
    assert main(["integrate", "-x1^2", "--n", "2", "--z", "1", "--bounds", "-1,1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == -1
