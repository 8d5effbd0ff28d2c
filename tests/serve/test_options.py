import socket
from contextlib import closing
from urllib.parse import parse_qs, urlsplit

import pytest

from mdilr_explorer.cli import main
from mdilr_explorer.serve import listening, server
from mdilr_explorer.serve.options import ServerOptions


@pytest.fixture
def options_of(monkeypatch):
    monkeypatch.delenv("MDILR_EXPLORER_TOKEN", raising=False)
    served = []
    monkeypatch.setattr(server, "serve", served.append)
    return lambda *words: served.pop() if main(words) == 0 else None


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as other:
        yield other.getsockname()[1]


def test_the_bare_command_serves_this_machine_only(options_of):
    options = options_of()
    assert (options.host, options.token, options.open_browser) == ("127.0.0.1", "", True)
    assert options.notebook.is_file()


def test_a_token_without_a_word_is_random(options_of):
    first, second = (options_of("--token", "--no-browser").token for _ in range(2))
    assert first != second
    assert len(first) >= 20


@pytest.mark.parametrize("given", ["a/b", "/a/b", "/a/b/", "//a//b//"])
def test_a_base_url_gets_its_slashes(options_of, given):
    assert options_of("--base-url", given).base_url == "/a/b/"


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--port", "70000", "--port must be from 0 to 65535"),
        ("--port", "-1", "--port must be"),
        ("--host", "", "--host must be an address"),
        ("--max-visitors", "0", "--max-visitors must be 1 or more"),
        ("--preheat", "-1", "--preheat must be 0 or more"),
        ("--idle-minutes", "nan", "--idle-minutes must be more than 0"),
        ("--base-url", "https://example.org/app", "plain path"),
        ("--base-url", "/a/../b", "plain path"),
        ("--base-url", '/"<b>', "plain path"),
        ("--token", "", "token is empty"),
        ("--tour", "no-such-tour.md", "no-such-tour.md"),
    ],
)
def test_a_bad_option_is_explained(options_of, capsys, option, value, message):
    assert options_of(f"{option}={value}") is None
    assert message in capsys.readouterr().err


def test_a_busy_port_that_was_asked_for_is_explained(busy_port, capsys):
    assert main(["--port", str(busy_port)]) == 2
    assert f"Port {busy_port} is in use" in capsys.readouterr().err


def test_a_busy_default_port_gives_way_to_the_next(busy_port, monkeypatch):
    monkeypatch.setattr(listening, "DEFAULT_PORT", busy_port)
    with closing(listening.listen(ServerOptions())[0]) as listener:
        assert listener.getsockname()[1] > busy_port


def test_the_printed_address_is_one_that_a_browser_can_open():
    assert listening.address(ServerOptions(host="::1", base_url="/a/"), 80) == "http://[::1]:80/a/"
    everywhere = ServerOptions(host="0.0.0.0", token="a&b c")
    assert urlsplit(listening.address(everywhere, 80)).hostname == socket.gethostname().lower()
    local = urlsplit(listening.address(everywhere, 80, local=True))
    assert (local.hostname, parse_qs(local.query)) == ("localhost", {"token": ["a&b c"]})
