// Places the plots of a `to_plotly` figure for a given width. Call it before every Plotly.react.
// `placeLabels` comes from labels.js.

const GAP = 14;
const LINE = 17;
const NARROWEST_SQUARE = 215;
const NARROWEST_CURVES = 310;
const NARROWEST_IN_A_ROW = { 2: 270, 3: 225 }; // These few are there to be compared side by side.
const NARROWEST_OF_MANY = 140;
const NARROWEST_UNNUMBERED = 105;
const LOWEST_TO_FIT = 155; // a plot's height, where the alternative is to push the results out of the window

// A square with no numbers on its axes needs no margins, and stays legible when it is small.
const unnumbered = (plot) => plot.square && !plot.bare && !plot.scene && plot.ticks.length && plot.ticks.every((text) => !text);

// A formula in a title, as model/mathematics.py marks it. The layout's `meta.formulas` has its MathML.
const FORMULA = /\ufdd0(.*?)\ufdd1/g;

let ruler;
function textWidth(text, size, family, weight = "") {
  ruler ??= document.createElement("canvas").getContext("2d");
  ruler.font = `${weight} ${size}px ${family}`;
  const roughly = (_, tex) => tex.replace(/\\[A-Za-z]+/g, "x").replace(/[{}^_\\]/g, "");
  return ruler.measureText(text.replace(FORMULA, roughly)).width;
}

function wrap(text, room, measure) {
  const lines = [];
  for (const paragraph of text ? text.split("\n") : []) {
    let line = "";
    // Words in brackets stay together if they fit on a line.
    for (const word of paragraph.split(/ (?![^()]*\))/).flatMap((part) => (measure(part) > room ? part.split(" ") : part))) {
      if (line && measure(`${line} ${word}`) > room) {
        lines.push(line);
        line = "";
      }
      line += line ? ` ${word}` : word;
      // A typed formula has no spaces to break at. One in TeX stays whole.
      while (line.length > 1 && !line.match(FORMULA) && measure(line) > room) {
        const keep = Math.max(1, Math.floor((0.95 * line.length * room) / measure(line)));
        lines.push(line.slice(0, keep));
        line = line.slice(keep);
      }
    }
    lines.push(line);
  }
  return lines;
}

const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", $: "&#36;", "{": "&#123;" };
const plain = (line) => line.replace(/[&<>${]/g, (character) => ENTITIES[character]);

// Unicode's own exponents are too small to read on a projector.
const raised = (line) => line.replace(/[⁻⁰¹²³⁴-⁹˙]+/g, (run) => `<sup>${run.replace("˙", ".").normalize("NFKC")}</sup>`);

// A letter on its own is a variable, unless it is the article ("a year", but "a = 7") or a unit ("2 s").
const VARIABLE = /(?<![A-Za-zÀ-ɏ'’.&#]|\d-|\d (?=[sh]\b))(?![aAI] [a-z]{2})[A-Za-z](?![A-Za-zÀ-ɏ]|-[a-z]{2})/g;
const italic = (html) => html.replace(/<[^>]*>|[^<]+/g, (part) => (part[0] === "<" ? part : part.replace(VARIABLE, "<i>$&</i>")));
const lettered = (lines) => lines.map(plain).map(italic).map(raised).join("<br>");

function columnCount({ plots, columns }, width) {
  const square = plots.every((plot) => plot.square || plot.scene);
  if (plots.every(unnumbered) && columns >= plots.length && width >= plots.length * NARROWEST_UNNUMBERED) return plots.length;
  if (columns >= plots.length && width >= plots.length * NARROWEST_IN_A_ROW[plots.length]) return plots.length;
  const narrowest = plots.length > 4 && square ? NARROWEST_OF_MANY : square ? NARROWEST_SQUARE : NARROWEST_CURVES;
  const fitting = Math.max(1, Math.min(columns, Math.floor(width / narrowest)));
  if (columns === 4 && plots.length === 8 && fitting === 3) return 2; // Three would mix the two rows.
  return Math.ceil(plots.length / Math.ceil(plots.length / fitting)) || 1;
}

function legendHeight(data, width, measure) {
  const names = data.filter((trace) => trace.showlegend).map((trace) => trace.name.replace(/&#?\w+;/g, "&"));
  let [rows, used] = [0, Infinity];
  for (const entry of names.map((name) => measure(name) + 46)) {
    if (used + entry > width - 8) [rows, used] = [rows + 1, 0];
    used += entry;
  }
  return rows && 10 + 20 * rows;
}

const untagged = (text) => text.replace(/<[^>]*>/g, "");

// Every second, third... of an axis's given ticks, if all of them would run into each other.
function sparser({ tickvals, ticktext, type, range }, length, measure) {
  if (!(tickvals?.length > 1)) return {};
  const places = tickvals.map((at) => ((type === "log" ? Math.log10(at) : at) * length) / (range[1] - range[0]));
  const widths = ticktext.map((text) => measure(untagged(text)));
  const clash = (stride) => (place, k) => k % stride === 0 && Math.abs(places[k + stride] - place) < (widths[k] + widths[k + stride]) / 2 + 2;
  let stride = 1;
  while (places.some(clash(stride))) stride += 1;
  const kept = (_, k) => k % stride === 0;
  return { tickvals: tickvals.filter(kept), ticktext: ticktext.filter(kept) };
}

// The labels of one 2-D plot as plotly annotations. Each is tied to a point of its line, and so follows a zoom.
function labelNotes(plot, traces, axes, [width, height], measure, zoom) {
  if (![...traces.map((trace) => trace.meta), ...plot.lines].some(({ label }) => label)) return [];
  const share = ({ range: [low, high] }, at) => (at - low) / (high - low);
  const position = ({ type }, value) => (value === null ? NaN : type === "log" ? Math.log10(value) : value);
  const pixel = (x, y) => [share(axes[0], x) * width, (1 - share(axes[1], y)) * height];
  const shapes = (label) => {
    const ways = [width - 6, Math.min(150, width - 6), 120, 105].map((room) => wrap(label, room, measure));
    const distinct = ways.filter((lines, k) => !k || lines.length > ways[k - 1].length);
    return distinct.map((lines) => ({ lines, wide: Math.max(...lines.map(measure)) }));
  };
  const curves = traces.filter((trace) => trace.mode && trace.mode !== "none").map((trace) => ({
    corners: Array.from(trace.x, (x, k) => pixel(position(axes[0], x), position(axes[1], trace.y[k]))),
    joined: trace.mode.includes("lines"),
    radius: trace.mode.includes("markers") ? trace.marker.size / zoom / 2 : 0,
    ...(trace.meta.label && { shapes: shapes(trace.meta.label), color: trace.line.color }),
  }));
  const lines = plot.lines.map(({ axis, at, label, color }) => {
    const [x, y] = pixel(at, at);
    const corners = axis === "x" ? [[x, 0], [x, height]] : [[0, y], [width, y]];
    return { corners, joined: true, reference: true, ...(label && { shapes: shapes(label), color }) };
  });
  const back = ({ range: [low, high] }, fraction) => low + fraction * (high - low);
  return placeLabels([...curves, ...lines], width, height).map(([{ color }, { anchor, lines, left, right, top, bottom }]) => ({
    name: "label",
    text: lettered(lines),
    font: { size: 12 * zoom, color },
    xref: `x${plot.suffix}`,
    yref: `y${plot.suffix}`,
    x: back(axes[0], Math.min(Math.max(anchor[0] / width, 0.001), 0.999)),
    y: back(axes[1], Math.min(Math.max(1 - anchor[1] / height, 0.001), 0.999)),
    xshift: ((left + right) / 2 - anchor[0]) * zoom,
    yshift: (anchor[1] - (top + bottom) / 2) * zoom,
    align: right < anchor[0] ? "right" : left > anchor[0] ? "left" : "center",
    showarrow: false,
    borderpad: 0,
    borderwidth: 0,
  }));
}

// One of the titles or notes that `arrange` makes, as an element to lay over the figure. `arrange` escaped its text.
function captionElement({ x, y, text, font }) {
  const el = Object.assign(document.createElement("div"), { innerHTML: text });
  Object.assign(el.style, { left: `${100 * x}%`, top: `${100 * (1 - y)}%`, fontSize: `${font.size}px`, color: font.color ?? "" });
  return el;
}

/**
 * Returns `{data, layout}` with sizes, domains and titles set; `spec` is left as it was.
 * Plots shrink to keep the figure within `maxPixels` of height, but not below a comfortable size or,
 * if it `mustFit`, a legible one.
 */
export function arrange(spec, pixels, maxPixels = 460, mustFit = false) {
  // Lengths below are for 13-pixel type; larger type zooms them all.
  const zoom = spec.layout.font.size / 13;
  const [width, maxHeight] = [pixels / zoom, maxPixels / zoom];
  const meta = spec.layout.meta;
  const family = spec.layout.font.family;
  const layout = { ...spec.layout, annotations: [...spec.layout.annotations] };
  const data = spec.data.map((trace) => ({ ...trace }));
  const small = (text) => textWidth(text, 12, family);
  const normal = (text) => textWidth(text, 13, family);
  const bold = (text) => textWidth(text, 14, family, "bold");

  const columns = columnCount(meta, width);
  const rows = Math.ceil(meta.plots.length / columns);
  const cell = width / columns;
  const title = wrap(meta.title, width - GAP, bold);
  const note = wrap(meta.note, width - GAP, small);
  const legend = legendHeight(data, width, normal);
  const top = title.length ? title.length * LINE + 10 : 2;
  const below = legend + (note.length ? note.length * LINE + 6 : 0);

  const boxes = meta.plots.map((plot, index) => {
    const bar = data.find((trace) => trace.meta.plot === index && trace.showscale);
    const label = (axis) => (layout[`${axis}axis${plot.suffix}`].title.text ? 22 : 0);
    return {
      plot,
      bar,
      title: wrap(plot.title, cell - GAP, bold),
      note: plot.empty ? [] : wrap(plot.note, cell - GAP, small),
      left: plot.scene || plot.bare ? 0 : Math.max(18, ...plot.ticks.map(small)) + 16 + label("y"),
      right: plot.scene || plot.bare ? 0 : bar ? 54 + Math.max(...bar.colorbar.ticktext.map(untagged).map(small)) : GAP + 4,
      foot: plot.scene || plot.bare ? 0 : 26 + label("x"),
      ...(unnumbered(plot) && { left: 6, right: 6, foot: 4 }),
    };
  });
  const most = (size) => Math.max(0, ...boxes.map(size));
  const head = most((box) => box.title.length + box.note.length) * LINE + 10;
  const foot = most((box) => box.foot);
  const room = (box) => cell - box.left - box.right;
  const squares = boxes.filter((box) => box.plot.square || box.plot.scene);
  const natural = squares.length ? Math.min(...squares.map(room)) : Math.max(200, mustFit ? 1.7 * most(room) : Math.min(1.5 * most(room), 420), 0.8 * most(room));
  const allowed = (maxHeight - top - below) / rows - head - foot;
  const lowestOfMany = mustFit && squares.length ? NARROWEST_UNNUMBERED : columns < meta.columns ? LOWEST_TO_FIT : 130;
  const lowest = meta.plots.length > 4 ? lowestOfMany : mustFit ? LOWEST_TO_FIT : meta.plots.length > 3 ? 200 : 230;
  const side = Math.max(40, Math.min(natural, Math.max(allowed, lowest)));
  const height = Math.round(top + rows * (head + side + foot) + below);

  // Markers are sized for a square of 300 pixels.
  const shrink = squares.length ? Math.min(Math.max(side / 300, 0.45), 1.1) : 1;
  for (const trace of data.filter((trace) => trace.meta.elastic)) {
    trace.marker = { ...trace.marker, size: Math.max(trace.marker.size * shrink, 1.8) };
  }

  const write = (lines, x, y, font, style = lettered) => {
    if (!lines.length) return;
    const text = style(lines);
    const place = { xref: "paper", yref: "paper", x: x / width, y: 1 - y / height };
    layout.annotations.push({ ...place, text, font: { ...font, size: font.size * zoom }, xanchor: "center", yanchor: "top", showarrow: false, borderpad: 0 });
  };
  const heading = (lines) => `<b>${lettered(lines)}</b>`;
  // A title that a user gave stays as typed.
  const typed = (line) => line.split(FORMULA).map((part, k) => (k % 2 ? (meta.formulas?.[part] ?? plain(part)) : plain(part))).join("");
  const asTyped = (lines) => `<b>${lines.map(typed).join("<br>")}</b>`;
  const muted = { size: 12, color: meta.muted };
  write(title, width / 2, 2, { size: 14 }, asTyped);
  write(note, width / 2, height - below + legend + 2, muted);

  boxes.forEach((box, index) => {
    const { plot } = box;
    const start = (index % columns) * cell;
    const y = top + Math.floor(index / columns) * (head + side + foot) + head;
    const across = plot.square && !plot.scene ? side : room(box);
    const x = start + box.left + (room(box) - across) / 2;
    const domain = {
      x: [x / width, Math.min(1, (x + across) / width)],
      y: [Math.max(0, 1 - (y + side) / height), 1 - y / height],
    };
    // Titles centre on the frame, as far as the cell lets them.
    const half = Math.max(0, ...box.title.map(bold), ...box.note.map(small)) / 2 + 2;
    const middle = Math.min(Math.max(x + across / 2, start + half), start + cell - half);
    const first = y - 6 - (box.title.length + box.note.length) * LINE;
    write(box.title, middle, first, plot.marked ? { size: 14, color: meta.accent } : { size: 14 }, plot.verbatim_title ? asTyped : heading);
    write(box.note, middle, first + box.title.length * LINE + 1, muted);
    if (plot.empty) write(wrap(plot.note, cell - 3 * GAP, small), start + cell / 2, y + side / 3, muted);
    if (plot.scene) {
      // A scene is sized by its height, so one that is taller than wide would be cut off at the sides.
      const tall = Math.min(side + foot, across);
      domain.y[0] = Math.max(0, 1 - (y + tall) / height);
      layout[`scene${plot.suffix}`] = { ...layout[`scene${plot.suffix}`], domain };
      return;
    }
    for (const [axis, length, spacing] of [["x", across, 62], ["y", side, 42]]) {
      const name = `${axis}axis${plot.suffix}`;
      layout[name] = { ...layout[name], ...(axis === "x" && sparser(layout[name], length, small)), domain: domain[axis], nticks: Math.max(3, Math.round(length / spacing) + 1) };
      if (unnumbered(plot)) Object.assign(layout[name], { ticks: "", showgrid: false });
      layout[name].title = { ...layout[name].title, text: italic(layout[name].title.text) };
    }
    const own = data.filter((trace) => trace.meta.plot === index);
    const axes = [layout[`xaxis${plot.suffix}`], layout[`yaxis${plot.suffix}`]];
    layout.annotations.push(...labelNotes(plot, own, axes, [across, side], small, zoom));
    if (box.bar) {
      const place = { x: (x + across + 6) / width, xanchor: "left", xpad: 0, ypad: 0, yanchor: "bottom" };
      box.bar.colorbar = { ...box.bar.colorbar, ...place, y: domain.y[0], len: side / height };
    }
  });

  for (const trace of data.filter((trace) => trace.showlegend)) trace.name = italic(trace.name);
  layout.legend = { ...layout.legend, x: 0.5, xanchor: "center", y: (below - 1) / height, yanchor: "top", maxheight: (legend + 40) * zoom };
  layout.margin = { l: 0, r: 0, t: 0, b: 0, pad: 0, autoexpand: false };
  return { data, layout: { ...layout, width: pixels, height: Math.round(height * zoom), autosize: false } };
}
