"""What a new student meets: the Integrate tab, definitions, the tour, and the browser's own buttons."""

import math


def answer(app):
    return "".join(app.page.locator(".mx-answer .mx-math").text_content().split())


def test_the_app_opens_on_an_integral_and_leads_on(visit):
    app = visit().open()
    assert app.page.get_by_role("tab", selected=True).inner_text() == "Integrate"
    app.until(lambda: "years one by one" in app.text())
    gaussian = (math.sqrt(math.pi / 2) * math.erf(math.sqrt(0.5))) ** 2 / math.sqrt(2 * math.pi)
    assert f"={gaussian:.12f}"[:12] in answer(app)
    sets = app.until(lambda: [trace for trace in app.traces("means") if trace["type"] == "scatter"])
    assert [len(trace["x"]) for trace in sets] == [100] * 3
    app.until(lambda: app.overflow() == [0, 0])

    app.press("1/x1").until(lambda: "noreliablevalue" in answer(app))
    app.enter("Formula", "prod(2*x[i])").enter("Dimension d", 300).enter("Box: low, high", "0, 1")
    app.until(lambda: "=1±" in answer(app) and "d = 300, the" in app.text())
    app.press("Why axis by axis is fast")
    assert app.control("textbox", "Formula").input_value() == "prod(2*x[i])"
    app.until(lambda: "Carried: one number" in app.text())
    assert app.tab("Integrate").control("textbox", "Dimension d").input_value() == "300"


def test_a_term_is_defined_by_hover_and_by_keyboard(app):
    term, tip = app.page.locator(".mx-term", has_text="Generating vector"), app.page.get_by_role("tooltip")
    term.hover()
    assert "integers z that define a lattice" in tip.inner_text()
    app.control("tab", "Lattice").hover()
    assert tip.is_hidden()
    term.focus()
    assert tip.is_visible()
    app.page.keyboard.press("Escape")
    assert tip.is_hidden()


def test_back_and_forward_follow_tabs_and_stops_and_a_reload_keeps_the_stop(visit):
    app = visit().open(n=89, a=55)

    def arrives(tab, stop=None):
        heading = app.page.locator(".mx-tour .mx-heading")
        app.until(lambda: app.page.get_by_role("tab", selected=True).inner_text() == tab)
        app.until(
            lambda: heading.all_inner_texts()[0].startswith(f"{stop} of") if stop else not heading.count()
        )
        app.settle()

    app.enter("Parameter a", 34).tab("Ghost points").enter("Parameter a", 21)
    app.page.go_back()
    arrives("Lattice")
    assert app.control("textbox", "Parameter a").input_value() == "34"
    app.page.go_forward()
    arrives("Ghost points")

    app.press("Tour").press("Next").press("Next")
    arrives("Step by step", 3)
    app.page.go_back()
    arrives("Integrate", 2)
    assert "multiplied by ten" not in app.text()
    app.page.get_by_text("Answer", exact=True).click()
    assert "multiplied by ten" in app.text()
    app.page.reload()
    arrives("Integrate", 2)
    app.page.go_forward()
    arrives("Step by step", 3)
