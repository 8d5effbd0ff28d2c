"""A page's start: before Voila's front end has loaded, on a busy machine, and when nothing answers."""

from tests.browser.driver import link
from tests.serve.visitor import until

# While sessionStorage.silenced is set, a websocket whose address holds that text sends nothing.
SILENCE = """const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (data) {
  if (!sessionStorage.silenced || !this.url.includes(sessionStorage.silenced)) send.call(this, data);
  else window.hasTriedToSend = true;
};"""
# The widget manager pauses for 100 ms between its looks for a widget. A busy machine stretches that.
LONG_PAUSES = """const wait = setTimeout;
window.setTimeout = (action, delay, ...rest) => wait(action, delay === 100 ? 5000 : delay, ...rest);"""


def silence(app, text):
    app.page.add_init_script(f"sessionStorage.silenced ??= {text!r}; {SILENCE}")


def lattice_size(app):
    return sum(len(trace["x"]) for trace in app.traces("lattice", plot=0) if trace["ids"])


def test_the_app_works_before_voila_has_loaded_and_keeps_what_is_being_typed(visit):
    app, held, sockets = visit(), [], []
    app.page.route("**/voila.js", lambda route: held.append(route))
    app.page.on("websocket", lambda socket: sockets.append(socket))
    app.page.goto(app.url + link(n=89, a=55), wait_until="commit")
    app.until(lambda: lattice_size(app) == 89)
    app.enter("Points n", 34).until(lambda: lattice_size(app) == 34)
    assert app.page.evaluate("Plotly.unregistered.length") > 30
    app.control("textbox", "Points n").fill("14")

    app.until(lambda: held)[0].continue_()
    (early,) = (socket for socket in sockets if "early" in socket.url)
    app.await_voila().until(early.is_closed)
    app.page.keyboard.type("4\n")
    app.until(lambda: lattice_size(app) == 144)
    assert app.page.locator(".mx").count() == 1


def test_voila_alone_starts_the_app_on_a_busy_machine_without_the_file_of_plotly(visit):
    app = visit()
    silence(app, "early")
    app.page.add_init_script(LONG_PAUSES)
    app.page.route("**/plotly.js", lambda route: route.abort())
    app.open(n=89, a=55).until(lambda: lattice_size(app) == 89)


def test_python_sends_plotly_if_its_file_does_not_arrive(visit):
    app = visit()
    app.page.route("**/plotly.js", lambda route: route.abort())
    app.open(n=89, a=55).until(lambda: lattice_size(app) == 89)


def test_a_stalled_page_tries_again_then_says_why_and_the_server_logs_it(visit, server):
    app = visit()
    page, start = app.page, len(server.log)
    silence(app, "channels")
    page.clock.install()

    def has_stalled_again():
        page.clock.fast_forward(30_000)  # Each file that still arrives restarts the wait.
        return "did not start in time: its kernel did not answer" in server.log[start:]

    page.route("**/voila.js", lambda route: route.abort())
    page.goto(app.url + link(n=89, a=55))
    page.wait_for_function("window.hasTriedToSend")
    with page.expect_event("domcontentloaded"):
        page.clock.fast_forward(30_000)
    page.unroute("**/voila.js")
    assert "Trying again" in page.get_by_role("status").inner_text()
    until(lambda: "did not start in time: its scripts did not arrive" in server.log[start:])

    page.clock.fast_forward(4000)  # Voila's turn comes, and its manager gets no answer either.
    page.wait_for_function("window.jupyterapp")
    app.until(has_stalled_again)
    page.get_by_role("alert").get_by_text("tried twice: its Python process did not answer").wait_for()

    page.evaluate("sessionStorage.silenced = ''")
    with page.expect_event("domcontentloaded"):
        page.get_by_role("button", name="Reload").click()
    app.until(lambda: lattice_size(app) == 89)
    assert page.locator("#session-ended").is_hidden()
