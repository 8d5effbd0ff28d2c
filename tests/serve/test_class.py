"""The visitors of a real server share results."""

from mdilr_explorer.widgets.panels.study import MEASURED_EARLIER
from tests.serve.visitor import until

VIEW = {"panel": "steps", "steps_view": "plan", "steps_formula": "exp(x1 + x2)"}


def facts(visitor):
    return next(element["html"] for element in visitor.shown() if element.get("css") == "facts")


def test_a_second_visitor_gets_the_first_ones_times_is_told_so_and_can_measure_anew(start, arrive):
    server = start()
    first, second = arrive(server.url), arrive(server.url)
    assert not first.go(**VIEW).settle().says(MEASURED_EARLIER)
    # On a busy machine the first run may have been starved, and then the second visitor has its own.
    until(lambda: second.go().go(**VIEW | {"a": 6}).go(**VIEW).settle().says(MEASURED_EARLIER))
    assert facts(second) == facts(first.go(**VIEW | {"a": 6}).go(**VIEW).settle())
    assert "Time" in facts(second)

    assert not second.press("Run again").settle().says(MEASURED_EARLIER)
    assert not second.complaints()

    second.go().heard.clear()
    second.event("value", id=second.find(kind="slider", label="Parameter a"), value="9")
    assert {kind for kind, _ in second.heard} == {"comm_msg"}  # No "busy" or "idle".
    assert "Traceback" not in server.log
