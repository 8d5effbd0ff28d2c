// Pointing at a figure, by mouse or keyboard: rings on the point and its twins, and their coordinates in words.
// The rings are placed over the plot, since redrawing it for each move would be slow.

const vector = ({ x, y, z }) => [x, y, z];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((part) => part / Math.hypot(...a));

function along(axis, value) {
  const [low, high] = axis.range;
  return ((axis.type === "log" ? Math.log10(value) : value) - low) / (high - low);
}

// Where a point is drawn, as fractions of the figure from its lower left; null if it is out of the frame.
function placeOf(layout, trace, index) {
  const { suffix, scene } = layout.meta.plots[trace.meta.plot];
  const within = ([low, high], fraction) => low + (high - low) * fraction;
  if (!scene) {
    const axes = [layout[`xaxis${suffix}`], layout[`yaxis${suffix}`]];
    const fractions = axes.map((axis, i) => along(axis, trace["xy"[i]][index]));
    return fractions.every((f) => f >= 0 && f <= 1) ? fractions.map((f, i) => within(axes[i].domain, f)) : null;
  }
  // The camera is orthographic, and sees two units from the bottom of a scene to its top.
  const space = layout[`scene${suffix}`];
  const { domain, camera, aspectratio } = space;
  const centre = vector(camera.center);
  const point = [..."xyz"].map((v, i) => (along(space[`${v}axis`], trace[v][index]) - 0.5) * aspectratio[v] - centre[i]);
  const back = unit(vector(camera.eye).map((part, i) => part - centre[i]));
  const right = unit(cross(vector(camera.up), back));
  const tall = domain.y[1] - domain.y[0];
  return [
    within(domain.x, 0.5) + (dot(point, right) * tall * layout.height) / (2 * layout.width),
    within(domain.y, 0.5) + (dot(point, cross(back, right)) * tall) / 2,
  ];
}

function inWords(layout, found) {
  const decoded = (text) => new DOMParser().parseFromString(text, "text/html").body.textContent;
  const [[first, at]] = found;
  const heading = (first.hovertemplate ?? "")
    .split("<br>")[0]
    .replace("%{hovertext}", () => first.hovertext[at])
    .replace("%{customdata:d}", () => first.customdata[at]);
  const places = found.map(([trace, index]) => {
    const { title, scene } = layout.meta.plots[trace.meta.plot];
    const { coordinates } = trace.meta; // the true ones of a 3-D plot that is drawn flat, without WebGL
    const numbers = [...(scene || coordinates ? "xyz" : "xy")].map((v) => Number((coordinates ?? trace)[v][index].toPrecision(5)));
    return `${title} (${numbers.join(", ")})`.trim();
  });
  return [heading.includes("%{") ? "" : decoded(heading), ...places].filter(Boolean).join("  ·  ");
}

const canPoint = (trace) => trace.x instanceof Float64Array && trace.x.length && trace.hoverinfo !== "skip";

function makePointer(plot, rings, readout, onChoose) {
  let current = null;
  function mark(curve, index) {
    const trace = plot.data?.[curve];
    current = trace && canPoint(trace) && index < trace.x.length ? { curve, index } : null;
    const found = current ? [[trace, index]] : [];
    const id = current && trace.meta.ids?.[index];
    for (const other of typeof id === "number" ? plot.data : []) {
      const twin = other.meta.ids?.indexOf(id) ?? -1;
      if (twin >= 0 && found.every(([seen]) => seen.meta.plot !== other.meta.plot)) found.push([other, twin]);
    }
    found.sort(([one], [other]) => one.meta.plot - other.meta.plot);
    const places = found.map((point) => placeOf(plot.layout, ...point)).filter(Boolean);
    rings.replaceChildren(...places.map(([x, y]) => h("i", { style: `left:${100 * x}%;bottom:${100 * y}%` })));
    write(readout, found.length ? inWords(plot.layout, found) : "");
  }
  function choose(curve, index) {
    const { plot: which, layer } = plot.data[curve].meta;
    onChoose({ plot: which, layer, index });
  }
  // Left and right go along a set of points, up and down from one set to the next.
  function onKey(event) {
    const curves = (plot.data ?? []).flatMap((trace, curve) => (canPoint(trace) ? [curve] : []));
    if (!curves.length || event.ctrlKey || event.metaKey || event.altKey) return;
    const step = { ArrowRight: 1, ArrowLeft: -1, PageDown: 10, PageUp: -10 }[event.key];
    const hop = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const wrap = (index, length) => ((index % length) + length) % length;
    if (event.key === "Enter" && current) choose(current.curve, current.index);
    else if (event.key === "Escape" && current) mark();
    else if (!step && !hop) return;
    else if (!current) mark(curves[0], 0);
    else if (step) mark(current.curve, wrap(current.index + step, plot.data[current.curve].x.length));
    else mark(curves[wrap(curves.indexOf(current.curve) + hop, curves.length)], 0);
    event.preventDefault();
  }
  return { mark, choose, onKey, renew: () => current && mark(current.curve, current.index) };
}
