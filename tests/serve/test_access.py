"""What a visitor can reach, on a server with a token and a base URL that was started among private files."""

import json
import uuid
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.browser.driver import running
from tests.serve.visitor import Visitor, fetch

TOKEN = "snow & névé"
SECRET = "the exam's answers"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A working folder and Jupyter settings, of which the server must use nothing."""
    home = tmp_path_factory.mktemp("home")
    files = {
        "exam.png": SECRET,
        "app.ipynb": "not the app",
        "voila.json": json.dumps({"VoilaConfiguration": {"file_allowlist": [".*"], "template": "missing"}}),
        "kernels/python3/kernel.json": json.dumps({"argv": ["no-such-python"], "language": "python"}),
        "profile_default/startup/mine.py": "raise SystemExit",
        "tour.md": "# Our first stop\n\n[Look](?panel=lattice&n=55&a=34&v=1)\n",
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    return home


@pytest.fixture(scope="module")
def server(home):
    options = [
        "--port",
        "0",
        "--no-browser",
        "--preheat",
        "0",
        "--tour",
        "tour.md",
        "--base-url",
        "maths/qmc",
    ]
    environment = {"JUPYTER_PATH": str(home), "IPYTHONDIR": str(home), "MDILR_EXPLORER_TOKEN": TOKEN}
    with running(["mdilr_explorer", *options], home, environment) as server:
        yield server
    assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def base(server):
    return server.url.partition("?")[0]


@pytest.fixture(scope="module")
def cookie(server):
    return {"Cookie": fetch(server.url).headers["Set-Cookie"].partition(";")[0]}


@pytest.fixture(scope="module")
def visitor(base, cookie):
    with closing(Visitor(base + "?template=reveal&theme=other", cookie)) as visitor:
        yield visitor


def test_the_app_works_whatever_the_users_own_settings(visitor):
    assert visitor.go(n=81, a=7).says("7 × 12")
    assert "<title>MDI-LR Explorer</title>" in visitor.page.text


def test_the_tour_reaches_the_kernel(visitor):
    visitor.event("press", id=visitor.find(label="Tour"))
    assert visitor.says("Our first stop")


def test_it_listens_on_the_loopback_address_only(server, visitor):
    process = psutil.Process(server.process.pid)
    sockets = [s for p in [process, *process.children(recursive=True)] for s in p.net_connections("tcp")]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.parametrize("query", ["", "?token=", "?token=snow"])
def test_without_the_token_a_visitor_is_asked_for_it(base, query):
    reply = fetch(base + query)
    assert reply.status == 403
    assert 'name="token"' in reply.text
    assert ("not the right one" in reply.text) == bool(query)
    assert "kernelId" not in reply.text


def test_the_token_leaves_the_address_and_the_link_stays(server):
    reply = fetch(server.url + "&n=89&formula=x1%20+x2%2B1&v=1")
    assert (reply.status, reply.headers["Location"]) == (303, "/maths/qmc/?n=89&formula=x1%20+x2%2B1&v=1")


def test_the_form_takes_only_the_right_token(base):
    right = fetch(base + "?n=89", "POST", urlencode({"token": TOKEN}), FORM)
    assert (right.status, right.headers["Location"]) == (303, "/maths/qmc/?n=89")
    assert "httponly" in right.headers["Set-Cookie"].lower()
    assert fetch(base, "POST", "token=rain", FORM).status == 403


def test_a_session_needs_the_token_too(base, visitor):
    for path in (f"presence/{visitor.kernel_id}", f"api/kernels/{visitor.kernel_id}/channels"):
        with pytest.raises(InvalidStatus, match="403"):
            visitor.socket(path, additional_headers={}).__enter__()
    assert fetch(f"{base}api/kernels/{visitor.kernel_id}").status == 403
    assert fetch(f"{base}voila/api/shutdown/{visitor.kernel_id}", "POST", "").status == 403
    assert visitor.go(n=81, a=7).says("7 × 12")


def test_another_site_or_an_unknown_id_gets_no_socket(visitor):
    for path in ("presence/{}", "api/kernels/{}/channels"):
        with pytest.raises(InvalidStatus, match="403"):
            visitor.socket(path.format(visitor.kernel_id), origin="http://127.0.0.1:1").__enter__()
        with pytest.raises(InvalidStatus, match="404"):
            visitor.socket(path.format(uuid.uuid4())).__enter__()


def test_the_base_url_gains_its_slash(base):
    assert urlsplit(base).path == "/maths/qmc/"
    assert fetch(base[:-1] + "?n=5").headers["Location"] == "/maths/qmc/?n=5"
    assert fetch(base.removesuffix("maths/qmc/")).status == 404


def test_no_file_and_no_other_api_is_served(base, cookie, home):
    paths = ["exam.png", "app.ipynb", "api/kernels", "api/contents", "api/sessions", "voila/tree"]
    for folder in ("files", "static", "labextensions", "templates/lab/static", "api/themes", "api/contents"):
        paths += [
            f"voila/{folder}/{name}"
            for name in ("exam.png", home / "exam.png", "../" * 12 + f"{home}/exam.png")
        ]
    assert {path: fetch(base + path, headers=cookie).status for path in paths} == dict.fromkeys(paths, 404)
    assert fetch(base + "api/kernels", "POST", "{}", cookie).status == 404


def test_a_kernel_cannot_be_restarted_or_deleted_through_the_api(base, cookie, visitor):
    kernel = f"{base}api/kernels/{visitor.kernel_id}"
    assert fetch(kernel, headers=cookie).status == 200
    assert fetch(kernel, "DELETE", headers=cookie).status == 405
    assert fetch(kernel + "/restart", "POST", "", cookie).status == 404


def test_no_code_of_a_visitor_is_run(visitor, home):
    code = f"open({str(home / 'ran')!r}, 'w')"
    kinds = ("execute", "inspect", "complete", "history", "debug", "shutdown", "create_subshell")
    content = {"code": code, "silent": False, "cursor_pos": 0, "restart": False}
    sent = {
        visitor.send(f"{kind}_request", content, channel)
        for kind in kinds
        for channel in ("shell", "control")
    }
    assert visitor.go(n=81, a=7).says(
        "7 × 12"
    )  # Messages are served in order, so theirs have had their turn.
    assert not sent & {parent for _, parent in visitor.heard}
    assert not (home / "ran").exists()


def test_a_visitor_cannot_make_widgets(visitor):
    before = set(visitor.widget_states())
    state = {f"_{part}_module": "@jupyter-widgets/controls" for part in ("model", "view")}
    state |= {f"_{part}_module_version": "2.0.0" for part in ("model", "view")}
    state |= {"_model_name": "ButtonModel", "_view_name": "ButtonView"}
    opening = {"comm_id": "mine", "target_name": "jupyter.widget", "data": {"state": state}}
    visitor.send("comm_open", opening, metadata={"version": "2.1.0"})
    assert set(visitor.widget_states()) == before


@pytest.mark.parametrize("protocols", [None, ["v1.kernel.websocket.jupyter.org"]])
@pytest.mark.parametrize("frame", [b"damaged on the way", b"", "{", "[]"])
def test_a_damaged_message_closes_only_its_socket(visitor, protocols, frame):
    path = f"api/kernels/{visitor.kernel_id}/channels?session_id={uuid.uuid4()}"
    with visitor.socket(path, subprotocols=protocols) as line:
        line.send(frame)
        with pytest.raises(ConnectionClosed, match="1007"):
            list(line)
    assert visitor.go(n=81, a=7).says("7 × 12")


def test_scripts_are_compressed_for_those_who_ask_and_cached(base):
    script = base + "voila/static/voila.js"
    plain, packed = fetch(script), fetch(script, headers={"Accept-Encoding": "gzip"})
    assert packed.text == plain.text
    assert len(packed.body) < len(plain.body) / 2
    assert fetch(script, headers={"If-None-Match": packed.headers["Etag"]}).status == 304
