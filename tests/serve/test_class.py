"""The visitors of a real server share results."""

from mdilr_explorer.widgets.panels.study import MEASURED_EARLIER
from tests.serve.visitor import until

VIEW = {"panel": "iterations", "n": 9, "a": 3, "formula": "exp(x1 + x2)"}


def axes(visitor):
    """The figure's layout, whose ranges follow the measured times."""
    return visitor.shown("figure")[0]["spec"]["layout"]


def test_a_second_visitor_gets_the_first_ones_times_is_told_so_and_can_measure_anew(start, arrive):
    server = start()
    first, second = arrive(server.url), arrive(server.url)
    assert not first.go(**VIEW).settle().says(MEASURED_EARLIER)
    # On a busy machine the first run may have been starved, and then the second visitor has its own.
    until(lambda: second.go().go(**VIEW | {"n": 8}).go(**VIEW).settle().says(MEASURED_EARLIER))
    assert axes(second) == axes(first.go(**VIEW | {"n": 8}).go(**VIEW).settle())
    assert "CPU time" in str(axes(second))

    assert not second.press("Run again").settle().says(MEASURED_EARLIER)
    assert not second.complaints()

    second.go().heard.clear()
    second.event("value", id=second.find(kind="slider", label="Parameter a"), value="9")
    assert {kind for kind, _ in second.heard} == {"comm_msg"}  # No "busy" or "idle".
    assert "Traceback" not in server.log
