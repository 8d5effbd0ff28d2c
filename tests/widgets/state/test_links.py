from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.links import VERSION, is_link, read_link, write_link
from mdilr_explorer.widgets.state.state import FIELDS, State, defaults
from tests.widgets.tours import parse_tour
from tests.widgets.wire import Wire


@given(
    n=st.integers(2, 10**30) | st.sampled_from([20**1000, 10**1000 + 1, 7**6000 + 10**40]),
    z=st.none() | st.lists(st.integers(1, 10**12), min_size=1, max_size=5),
    a=st.integers(1, 1000),
    formula=st.sampled_from(["x1+x2 - 1", "sum(x[i]^2, i=1..d)/2", "(x1 <= 0.5)*π", "product_peak"]),
    stage=st.floats(0, 2),
)
def test_a_link_holds_the_whole_state(n, z, a, formula, stage):
    state = State(n=n, a=a, z=z, formula=formula, lattice_stage=stage, ghosts_view="rules")
    assert read_link("http://host/path" + write_link(state)) == {
        name: getattr(state, name) for name in FIELDS
    }


@pytest.mark.parametrize("panel", FIELDS["panel"].options)
def test_a_link_spells_out_its_panel_and_reads_back(panel):
    link = write_link(State(panel=panel))
    own = [name for name in FIELDS if name.startswith(f"{panel}_") and defaults()[name] is not None]
    assert all(f"&{name}=" in link for name in ["n", "a", "d", "formula", *own])
    assert read_link(link) == defaults() | {"panel": panel}


def test_a_link_cut_short_anywhere_is_refused():
    link = write_link(State(n=1021, a=76, formula="x1*x2+1"))
    for length in range(len("?panel"), len(link)):
        with pytest.raises(mx.InputError):
            read_link(link[:length])


@pytest.mark.parametrize(
    ("link", "why"),
    [
        ("?n=89&v=99", "upgrade"),
        ("?n=89", "cut short"),
        ("?n=1&v=1", "n must be from 2"),
        ("?n=9^9^9^9&v=1", "too large"),
        ("?n=5&n=7&v=1", "twice"),
        ("?panel=ghost&v=1", "one of integrate, "),
        ("?n=89&formla=x1&v=1", "Did you mean formula"),
        ("?n=89&ghosts_colour=red&v=1", "no setting"),
        ("?formula=%FF%3Cscript%3E&v=1", "character"),
    ],
)
def test_a_damaged_link_opens_the_default_view_and_says_why(link, why, monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    explorer = mx.Explorer(n=5)
    (complaint,) = Wire(explorer, link).complaints()
    assert why in complaint
    assert "default view" in complaint
    assert read_link(explorer.link()) == read_link(f"?v={VERSION}")


def test_foreign_parameters_are_ignored_and_not_passed_on():
    explorer = mx.Explorer()
    explorer.open_link("https://host/?token=secret&n=89&utm_source=a&utm_source=b&a=55&v=1")
    link = explorer.link("https://host/app/?token=secret")
    assert link.startswith("https://host/app/?panel=lattice&n=89&a=55&")
    assert "secret" not in link
    assert not is_link("?token=secret")


def test_a_plus_is_a_plus():
    values = read_link("?n=10^12+1&formula=x1+x2&v=1")
    assert (values["n"], values["formula"]) == (10**12 + 1, "x1+x2")


def test_a_link_survives_a_proxy_that_encodes_it_anew():
    link = write_link(State(n=10**12 + 1, z=(1, 100), formula="2 x1 + x2"))
    assert read_link("?" + urlencode(parse_qsl(link[1:]))) == read_link(link)


def test_a_long_link_hides_from_proxies_behind_a_hash():
    link = write_link(State(n=2**20, z=range(1001, 2001)))
    assert link.startswith("#")
    assert read_link(link)["z"] == tuple(range(1001, 2001))


@pytest.mark.parametrize("z", [(1, 55), range(1001, 2001)])
def test_a_bare_link_stays_bare_where_the_server_sees_it(z, monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    link = write_link(State(panel="quality", n=2**11, z=z), bare=True)
    wire = Wire(mx.Explorer(), link)
    wire.post("hello", value="")  # as after a lost message
    shown = wire.find(kind="app")
    assert shown["bare"]
    assert "bare=1" in urlsplit(shown["link"]).query.split("&")
    assert read_link(shown["link"])["z"] == tuple(z)
    wire.view.close()


def test_a_notebook_ignores_its_own_address():
    explorer = mx.Explorer()
    wire = Wire(explorer, "?n=89&v=1")
    assert explorer.state.n == 81
    assert "link" not in wire.find(kind="app")


@pytest.mark.parametrize("formula", ["Σ(xᵢ−0.5)²", "x·x", "e⁻ˣ²", "log2x"])
def test_a_stored_link_whose_formula_has_two_readings_opens_with_the_message(formula, monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    link = f"?panel=ghosts&n=89&a=55&formula={quote(formula)}&ghosts_view=rules&v=1"
    assert parse_tour(f"[Here]({link})")[0].link == link
    for _ in ("as stored", "after a reload"):
        wire = Wire(mx.Explorer(), link)
        wire.view.figures()
        wire.post("look")
        box = wire.find(label="Formula")
        assert (wire.find(label="Points n")["value"], box["value"]) == ("89", formula)
        assert "At character" in box["message"]
        link = wire.find(kind="app")["link"]
    wire.enter("Formula", "x1")
    assert not wire.complaints()
    wire.view.close()
