// Dragging a figure's handles, by mouse, finger or keys. `Handle` and `Follows` in model/description.py say what moves.
// Plotly takes tens of milliseconds to redraw. So while a handle is held, the layers that follow it are lifted out of the
// plot and painted on a canvas above it.

const HANDLE_PIXELS = 44; // a fingertip
const HANDLE_KEYS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1], PageUp: [10, 10], PageDown: [-10, -10] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const stepsTo = ([low, high, step], value) => Math.round((clamp(value, low, high) - low) / step);
const snapped = (travel, value) => Math.min(travel[0] + stepsTo(travel, value) * travel[2], travel[1]);

// The columns x and y of a trace that follows `handle`, when that is at `place`.
function followed(trace, handle, place) {
  const { gains, start, wrap, tent, boxed } = trace.meta.follows;
  return ["x", "y"].map((name, axis) => {
    const [gain, shift] = [gains[axis], place[axis] - handle[name]];
    return Float64Array.from(start?.[axis] ?? trace[name], (from, k) => {
      let at = (from ?? NaN) + (gain[k] ?? gain[0]) * shift;
      if (wrap) at = Math.max(0, at - Math.floor(at + 1e-8)); // A whole number that rounding left short wraps too.
      if (tent) at = 1 - Math.abs(2 * at - 1);
      return boxed && !(at < place[axis] - 1e-12) ? NaN : at;
    });
  });
}

const opacityOf = (trace, handle, [x, y]) => (trace.meta.follows.fades && Math.hypot(x - handle.x, y - handle.y) > 1e-9 ? 0.2 : 1);

// Plotly's markers of radius 1. Others are painted as discs.
const OUTLINES = {
  square: [[1, 1], [1, -1], [-1, -1], [-1, 1]],
  diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  "triangle-up": [[-1.15, 0.5], [1.15, 0.5], [0, -1]],
  "triangle-down": [[-1.15, -0.5], [1.15, -0.5], [0, 1]],
};
const DASHES = { "5px,6px": [5, 6], dash: [5, 6], "2px,3px": [2, 3], dot: [2, 3] };

function paintTrace(pen, { mode, marker, line, fillcolor }, xs, ys) {
  const drawn = (k) => Number.isFinite(xs[k] + ys[k]);
  if (fillcolor || mode.includes("lines")) {
    pen.beginPath();
    xs.forEach((x, k) => drawn(k) && pen[drawn(k - 1) ? "lineTo" : "moveTo"](x, ys[k]));
    Object.assign(pen, { fillStyle: fillcolor, strokeStyle: line?.color, lineWidth: line?.width });
    pen.setLineDash(DASHES[line?.dash] ?? []);
    pen[fillcolor ? "fill" : "stroke"]();
  }
  if (!mode.includes("markers")) return;
  const [radius, outline] = [marker.size / 2, OUTLINES[marker.symbol.replace("-open", "")]];
  Object.assign(pen, { fillStyle: marker.line.color, strokeStyle: marker.line.color, lineWidth: marker.line.width });
  pen.setLineDash([]);
  xs.forEach((x, k) => {
    if (!drawn(k)) return;
    pen.beginPath();
    if (outline) for (const [across, down] of outline) pen.lineTo(x + radius * across, ys[k] + radius * down);
    else pen.arc(x, ys[k], radius, 0, 2 * Math.PI);
    pen.closePath();
    pen[marker.line.width ? "stroke" : "fill"]();
  });
}

// Conversions between the values on a plot's axes and pixels from the figure's upper left corner.
function rulersOf(layout, trace) {
  const { suffix } = layout.meta.plots[trace.meta.plot];
  return ["x", "y"].map((name) => {
    const { type, domain, range: [low, high] } = layout[`${name}axis${suffix}`];
    const [from, to] = domain.map((share) => (name === "x" ? share * layout.width : (1 - share) * layout.height));
    const scale = (to - from) / (high - low);
    const pixel = (value) => from + ((type === "log" ? Math.log10(value) : value) - low) * scale;
    return { from, to, pixel, value: (at) => low + (at - from) / scale, shows: (value) => (pixel(value) - from) * (pixel(value) - to) <= 1 };
  });
}

/**
 * The handles of the figure in `host`, a positioned element of the figure's size.
 *
 * Pass the result of `arrange` through `prepare` before each Plotly.react, and call `show` after it.
 * `redraw()` asks for such a redraw. `onMove(handle, place)` hears of each new place, and `onDrop()` of the end of a drag.
 * A handle stays where it was put, whatever the figure says, until `release`.
 */
function makeHandles(host, { redraw, onMove = () => {}, onDrop = () => {} }) {
  const canvas = document.createElement("canvas");
  canvas.style.cssText = "position:absolute;left:0;top:0;pointer-events:none";
  canvas.setAttribute("aria-hidden", "true");
  const knobs = new Map(); // by the id of a handle: its key and its plot
  const places = new Map(); // by key
  let held = null; // the key of the handle under the pointer
  let next = null; // what plotly is drawing
  let shown = null;

  const placeOfHandle = ({ key, x, y }) => places.get(key) ?? [x, y];
  const handleOf = (id) => shown.handles.get(id).meta.handle;
  function leaderOf({ meta }, handles) {
    const namesakes = [...handles.values()].filter((trace) => trace.meta.handle.key === meta.follows.handle);
    return (namesakes.find((trace) => trace.meta.plot === meta.plot) ?? namesakes[0]).meta.handle;
  }

  function prepare({ data, layout }) {
    const handles = new Map(data.filter(({ meta }) => meta.handle).map((trace) => [`${trace.meta.handle.key} ${trace.meta.plot}`, trace]));
    const keys = new Set([...handles.values()].map(({ meta }) => meta.handle.key));
    if (!keys.has(held)) held = null;
    for (const key of places.keys()) if (!keys.has(key)) places.delete(key);
    next = { layout, handles, lifted: data.filter(({ meta }) => held !== null && meta.follows?.handle === held) };
    return data.map((trace) => {
      // A trace with one gap for its points keeps its entry in the legend.
      if (trace.meta.handle || next.lifted.includes(trace)) return { ...trace, x: [null], y: [null] };
      const key = trace.meta.follows?.handle;
      if (!places.has(key)) return trace;
      const motion = [trace, leaderOf(trace, handles), places.get(key)];
      const [x, y] = followed(...motion);
      return { ...trace, x, y, opacity: opacityOf(...motion) };
    });
  }

  function paintLifted() {
    const { layout, lifted } = shown;
    if (!lifted.length) return canvas.remove();
    if (!canvas.parentNode) knobs.values().next().value.before(canvas);
    const [width, height] = [layout.width, layout.height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height }).style.width = `${layout.width}px`;
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, width, height);
    for (const trace of lifted) {
      const handle = leaderOf(trace, shown.handles);
      const [across, up] = rulersOf(layout, trace);
      const [xs, ys] = followed(trace, handle, placeOfHandle(handle));
      pen.save();
      pen.globalAlpha = opacityOf(trace, handle, placeOfHandle(handle));
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.beginPath();
      pen.rect(across.from, up.to, across.to - across.from, up.from - up.to);
      pen.clip();
      paintTrace(pen, trace, xs.map(across.pixel), ys.map(up.pixel));
      pen.restore();
    }
  }

  function placeKnob(knob, id) {
    const [trace, handle] = [shown.handles.get(id), handleOf(id)];
    const [place, rulers, travels] = [placeOfHandle(handle), rulersOf(shown.layout, trace), [handle.x_travel, handle.y_travel]];
    const axes = [0, 1].filter((axis) => travels[axis]);
    const cursor = axes.length > 1 ? "move" : axes[0] ? "ns-resize" : "ew-resize";
    const visibility = handle.key === held || rulers.every((ruler, axis) => ruler.shows(place[axis])) ? "" : "hidden";
    const [left, top] = rulers.map((ruler, axis) => `${ruler.pixel(place[axis])}px`);
    Object.assign(knob.style, { left, top, cursor, visibility, color: trace.marker.color });
    const words = axes.length > 1 ? place.map((at) => Number(at.toPrecision(4))).join(", ") : settingAt(handle, place);
    const [valuemin, valuemax] = travels[axes[0]];
    const aria = { label: handle.label, valuemin, valuemax, valuenow: place[axes[0]], valuetext: words };
    for (const [name, value] of Object.entries(aria)) knob.setAttribute(`aria-${name}`, value);
  }

  function move(id, wanted) {
    const handle = handleOf(id);
    const before = placeOfHandle(handle);
    const place = [handle.x_travel, handle.y_travel].map((travel, axis) => (travel ? snapped(travel, wanted[axis]) : before[axis]));
    if (place.every((at, axis) => Math.abs(at - before[axis]) < 1e-12)) return;
    places.set(handle.key, place);
    knobs.forEach(placeKnob);
    if (held === null) redraw();
    else paintLifted();
    onMove(handle, place);
  }

  function onKey(id, event) {
    const handle = handleOf(id);
    const travels = [handle.x_travel, handle.y_travel];
    let steps = HANDLE_KEYS[event.key] ?? { Home: [-Infinity, -Infinity], End: [Infinity, Infinity] }[event.key];
    if (!steps || event.ctrlKey || event.metaKey || event.altKey) return;
    // With one direction to go in, every arrow moves it, as on a slider.
    if (!travels.every(Boolean)) steps = Array(2).fill(steps[0] || steps[1]);
    event.preventDefault();
    event.stopPropagation();
    move(id, placeOfHandle(handle).map((at, axis) => at + steps[axis] * (event.shiftKey ? 10 : 1) * (travels[axis]?.[2] ?? 0)));
  }

  const pixelsOf = (event, { left, top } = host.getBoundingClientRect()) => [event.clientX - left, event.clientY - top];
  const under = (id, event) => rulersOf(shown.layout, shown.handles.get(id)).map((ruler, axis) => ruler.value(pixelsOf(event)[axis]));

  // A click in a plot that has one handle moves the handle there.
  function jumpTo(event) {
    const isClicked = (id) => rulersOf(shown.layout, shown.handles.get(id)).every(({ from, to }, axis) => (pixelsOf(event)[axis] - from) * (pixelsOf(event)[axis] - to) <= 0);
    const ids = [...knobs.keys()].filter(isClicked);
    if (ids.length === 1) move(ids[0], under(ids[0], event));
  }

  function makeKnob(id) {
    const { key } = handleOf(id);
    const knob = Object.assign(document.createElement("div"), { className: "mx-handle", tabIndex: 0 });
    knob.setAttribute("role", "slider");
    knob.dataset.key = key;
    const ring = "transparent 6px, currentColor 7px 9px, color-mix(in srgb, currentColor 18%, transparent) 10px 15px, transparent 16px";
    knob.style.cssText = `position:absolute;width:${HANDLE_PIXELS}px;height:${HANDLE_PIXELS}px;margin:${-HANDLE_PIXELS / 2}px;
      border-radius:50%;outline-offset:-6px;touch-action:none;user-select:none;background:radial-gradient(circle,${ring})`;
    let grip; // from the pointer to the handle, in the axes' units, so that the handle does not jump when it is taken
    knob.addEventListener("pointerdown", (event) => {
      if (event.button || held !== null) return;
      knob.setPointerCapture(event.pointerId);
      grip = under(id, event).map((at, axis) => placeOfHandle(handleOf(id))[axis] - at);
      held = key;
      redraw();
    });
    knob.addEventListener("pointermove", (event) => knob.hasPointerCapture(event.pointerId) && move(id, under(id, event).map((at, axis) => at + grip[axis])));
    knob.addEventListener("lostpointercapture", () => {
      held = null;
      redraw();
      onDrop();
    });
    knob.addEventListener("keydown", (event) => onKey(id, event));
    return host.appendChild(knob);
  }

  function show() {
    shown = next;
    for (const [id, knob] of knobs) {
      if (shown.handles.has(id)) continue;
      knob.remove();
      knobs.delete(id);
    }
    for (const id of shown.handles.keys()) if (!knobs.has(id)) knobs.set(id, makeKnob(id));
    knobs.forEach(placeKnob);
    paintLifted();
  }

  function release() {
    if (!places.size) return;
    places.clear();
    redraw();
  }

  return { prepare, show, release, jumpTo, isHeld: () => held !== null };
}

// The value of the setting that a handle with one travel stands for.
const settingAt = ({ first, x_travel, y_travel }, [x, y]) => first + (x_travel ? stepsTo(x_travel, x) : stepsTo(y_travel, y));

const STARTING_NUMBERS = "The picture has followed your drag. The numbers, and what is drawn from them, are those of the starting place.";
