"""A panel's elements as a frame: a tree of the props that the browser draws them from.

A control that would need Python becomes a line of text with its value, and a button is left out. The
animation's player stays. static/offline.js puts the scene's own sliders into the box `SLIDERS`.
"""

from collections.abc import Collection, Iterator
from itertools import count
from typing import Any

from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.state import VIEW_FIELDS
from mdilr_explorer.widgets.ui.controls import Control, FormulaField, Menu
from mdilr_explorer.widgets.ui.elements import Appearance, Button, Element, Paragraph, Prose, Upload
from mdilr_explorer.widgets.ui.markup import to_plain
from mdilr_explorer.widgets.ui.page import visible
from mdilr_explorer.widgets.ui.panel import Panel

from .advice import Offer

Node = dict[str, Any]

SLIDERS: Node = {"id": "sliders", "kind": "box", "css": "group recorded main", "children": []}
# Boxes whose words only make sense beside their buttons.
_BUTTON_BOXES = {"examples", "cut-examples", "onward", "worker"}
_WEBGL_TRACES = ("scattergl", "scatter3d")


def controls_of(panel: Panel) -> Iterator[Control]:
    """The controls on show."""
    return (element for element in visible(panel.root) if isinstance(element, Control))


def main_slider(panel: Panel) -> Control | None:
    """The slider that stays under the figure on a phone. A click on a figure sets it to the point's x."""
    return next((c for c in controls_of(panel) if c.kind == "slider" and c.props.get("main")), None)


def refusal(panel: Panel) -> str:
    """The error message that the panel shows, or "" if it shows none."""
    messages = (
        element.props.get("text" if element.props.get("css") == "message" else "message")
        for element in visible(panel.root)
    )
    return next(filter(None, messages), "")


def all_elements(element: Element) -> Iterator[Element]:
    """`element` and all below it, hidden or not."""
    yield element
    for child in element.children:
        yield from all_elements(child)


def offer_of(panel: Panel, varied: Collection[str] | None) -> Offer:
    """What a page with sliders for the settings `varied` lets its reader do. None is a still picture."""
    missing = {"Copy as Python", "Export", *(tab.title for tab in PANELS.values())}
    for element in all_elements(panel.root):
        is_kept = varied is not None and (element.kind == "player" or _is_varied(element, varied))
        words = [element.props.get("label"), *(option[1] for option in element.props.get("options", ()))]
        if isinstance(element, Control | Menu | Button | Upload) and not is_kept:
            missing.update(map(to_plain, filter(None, words)))
    if varied is None:
        return Offer(missing)
    settings = [*varied, *(control.field for control in controls_of(panel) if control.kind == "player")]
    return Offer(missing, settings, ("drag", "click", "tap") if _set_by_click(panel, varied) else ("drag",))


def frame_of(panel: Panel, varied: Collection[str]) -> Node:
    """What `panel` shows, for a page that has sliders of its own for the settings `varied`."""
    (frame,) = _nodes(panel.root, varied, offer_of(panel, varied), _set_by_click(panel, varied))
    return frame


def with_one_figure(frame: Node) -> Node:
    """A frame for a bare page, which would hide every figure but the first of its content."""
    figures = count()

    def pruned(node: Node, is_aside: bool) -> Node:
        is_aside = is_aside or node.get("css") == "side"
        kept = (c for c in node["children"] if c["kind"] != "figure" or (not is_aside and next(figures) == 0))
        return {**node, "children": [pruned(child, is_aside) for child in kept]}

    return pruned(frame, False)


def _set_by_click(panel: Panel, varied: Collection[str]) -> str:
    """The setting that a click on a figure chooses, or "" if clicks can do nothing."""
    slider = main_slider(panel)
    takes_clicks = any(element.props.get("clickable") for element in visible(panel.root))
    return slider.field if takes_clicks and slider and slider.field in varied else ""


def _is_varied(element: Element, varied: Collection[str]) -> bool:
    owner = element.parent if isinstance(element, Menu) else element  # A formula's menu has no field.
    return isinstance(element, Control | Menu) and getattr(owner, "field", None) in varied


def _nodes(element: Element, varied: Collection[str], offer: Offer, clicks_set: str) -> list[Node]:
    """The node for `element`, or none if it is left out."""
    css = element.props.get("css", "").split()
    if element.props.get("hidden") or isinstance(element, Button | Upload) or _BUTTON_BOXES.intersection(css):
        return []
    if _is_varied(element, varied):
        return []
    props = {**element.shown(Appearance()), "id": element.id, "kind": element.kind}
    children = [node for child in element.children for node in _nodes(child, varied, offer, clicks_set)]
    if isinstance(element, Control) and element.kind == "player":
        del props["value"]  # The page knows where its player stands.
    elif isinstance(element, Control | Menu):
        return _as_text(element, props)
    elif element.kind == "figure":
        props |= {"clickable": bool(props["clickable"] and clicks_set), "sets": clicks_set}
        props["recorded"] = list(offer.settings)
        if any(trace["type"] in _WEBGL_TRACES for trace in (props.get("spec") or {}).get("data", ())):
            props["flat_spec"] = element.shown(Appearance(webgl=False))["spec"]
    elif isinstance(element, Paragraph):
        text = element.props["text"]
        # A message that is all advice is still better than a view that is blank for no reason.
        text = offer.without_idle_advice(text) or (text if "message" in css else "")
        props |= (Prose if element.marked else Paragraph)(text, element.props["css"]).shown(Appearance())
    elif "side" in css:
        children.insert(0, SLIDERS)
    elif element.kind in ("box", "fold") and not children:
        return []
    return [{**props, "children": children}]


def _as_text(control: Control | Menu, props: Node) -> list[Node]:
    # A reader can still turn a 3-D figure, after which its recorded angles would be wrong.
    is_angle = isinstance(control, Control) and control.field in VIEW_FIELDS - {"coordinates"}
    value = props.get("value") or ""
    # Any other menu only offers examples, and the lines below it show what they set.
    is_shortcut = isinstance(control, Menu) and not isinstance(control.parent, FormulaField)
    if not value or is_angle or is_shortcut or props.get("idle"):
        return []
    if words := option_words(control):
        value = "; ".join(words.get(key, key) for key in value.split(","))
    kept = {key: props.get(key) for key in ("id", "label", "label_html", "code")}
    return [{**kept, "kind": "fixed", "value": value, "children": []}]


def option_words(control: Control | Menu) -> dict[str, str]:
    """The words that a menu or a switch shows for each of its values."""
    if control.kind == "checkbox":
        return {"true": "yes", "false": "no"}
    return {key: to_plain(words) for key, words in control.props.get("options", ())}
