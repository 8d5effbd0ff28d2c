// A figure drawn by plotly.js. widgets/ui/figure_view.py is the other end.
// `arrange` and `makeHandles` come from figures/screen/, and the helpers for turning and dragging from gestures.js.

// One copy of plotly.js serves the whole page. It is asked of each kernel at most once, and only until it is here.
const plotly = (globalThis.mdilrPlotly ??= (() => {
  const asked = new Set();
  let arrived = false;
  let deliver;
  const ready = new Promise((resolve) => (deliver = resolve)).then(async (bytes) => {
    const unzipped = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    // Given a `module`, the bundle exports itself there and leaves any other plotly on the page alone.
    // plotly.js 2, which Colab's plotly ships, also looks for `exports`.
    const parts = ["const exports = {}, module = {exports};", await new Response(unzipped).blob(), "\nexport default module.exports;"];
    const url = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
    const before = globalThis.Plotly;
    const library = (await import(url)).default;
    if (before) globalThis.Plotly = before;
    URL.revokeObjectURL(url);
    return library;
  });
  return {
    ready,
    isHere: () => arrived,
    shouldAsk: (kernel) => !arrived && !asked.has(kernel) && Boolean(asked.add(kernel)),
    load(bytes) {
      arrived = true;
      deliver(bytes);
    },
  };
})());

const DOUBLE_CLICK_MS = 400;

const degrees = (radians) => (radians * 180) / Math.PI;

// Titles and notes cost plotly a fifth of a redraw, and the browser next to nothing.
const isCaption = (note) => note.xref === "paper" && note.xanchor === "center" && note.yanchor === "top";

KINDS.figure = (send, page) => {
  let props = {};
  let turning = null; // the camera while the visitor drags it
  let held = null; // where they left it, which holds until Python has heard
  let dialog = null;
  const plot = h("div", { class: "mx-plot", "aria-hidden": "true" });
  const rings = h("div", { class: "mx-rings" });
  const captions = h("div", { class: "mx-captions", "aria-hidden": "true" });
  const canvas = h("div", { class: "mx-canvas", tabindex: 0, role: "application", "aria-roledescription": "figure" }, plot, captions, rings);
  const readout = h("div", { class: "mx-readout", role: "status" });
  const unzoom = h("button", { type: "button", hidden: true, onclick: () => send("zoom", {}) }, "Reset zoom");
  const exporter = h("button", { type: "button", onclick: openExport }, "Export");
  const message = messageLine();
  // A saved page has no Python. Its `recorded` prop lists the settings whose values it can show.
  const unanswered = h("div", { class: "mx-unanswered", hidden: true }, h("span", { role: "status" }, STARTING_NUMBERS), h("button", { type: "button", onclick: putBack }, "Put back"));
  const el = h("div", { class: "mx-figure" }, canvas, unanswered, h("div", { class: "mx-under" }, readout, unzoom, exporter), message);
  const handles = makeHandles(canvas, { redraw: draw, onMove, onDrop: () => unanswered.hidden && reporter.proceed() });
  const reporter = makeDragReporter(send, handles);
  const pointer = makePointer(plot, rings, readout, (where) => props.clickable && send("click", where));
  turnByFinger(plot, finishTurn, (camera) => {
    turning = camera;
    draw();
  });
  canvas.addEventListener("keydown", pointer.onKey);
  canvas.addEventListener("blur", () => pointer.mark());
  canvas.addEventListener("mouseleave", () => pointer.mark());

  function onMove(handle, [x, y]) {
    pointer.mark();
    if (props.recorded && !props.recorded.includes?.(handle.key)) unanswered.hidden = false;
    else reporter.report({ key: handle.key, x, y, setting: settingAt(handle, [x, y]) });
  }

  function putBack() {
    unanswered.hidden = true;
    handles.release();
  }

  function openExport() {
    if (!dialog) el.append((dialog = exportDialog(send)).el);
    dialog.open(props);
  }

  const cameraIn = (change) => Object.entries(change).find(([key]) => /^scene\d*\.camera$/.test(key))?.[1];

  function finishTurn(camera) {
    const [around, up] = anglesOf(camera);
    turning = null;
    send("turn", { azimuth: degrees(around), elevation: degrees(up) });
    held = camera;
  }

  function onRelayout(change) {
    const camera = cameraIn(change);
    if (camera) finishTurn(camera);
    const ranges = {};
    for (const key of Object.keys(change)) {
      const [, axis, name, suffix] = /^(([xy])axis(\d*))\.range/.exec(key) ?? [];
      if (axis) ranges[`${(suffix || 1) - 1}${name}`] = plot.layout[axis].range;
    }
    if (Object.keys(ranges).length) send("zoom", ranges);
  }

  // A double-click undoes a zoom, and must do nothing else. So in a zoom a click waits to see if another follows.
  let clickTimer;
  let deafUntil = 0;
  function onSingleClick(act) {
    clearTimeout(clickTimer);
    if (performance.now() < deafUntil) return;
    if (props.zoomed) clickTimer = setTimeout(act, DOUBLE_CLICK_MS);
    else act();
  }

  function onDoubleClick() {
    if (!props.zoomed) return;
    clearTimeout(clickTimer);
    deafUntil = performance.now() + DOUBLE_CLICK_MS;
    send("zoom", {});
  }

  function listen() {
    plot.on("plotly_hover", ({ points: [point] }) => turning || pointer.mark(point.curveNumber, point.pointNumber));
    plot.on("plotly_unhover", () => pointer.mark());
    plot.on("plotly_click", ({ points: [point] }) => props.clickable && onSingleClick(() => pointer.choose(point.curveNumber, point.pointNumber)));
    plot.addEventListener("click", (event) => props.clickable || onSingleClick(() => handles.jumpTo(event)));
    plot.on("plotly_doubleclick", onDoubleClick);
    plot.on("plotly_relayouting", (change) => (turning = cameraIn(change) ?? null) && pointer.mark());
    plot.on("plotly_relayout", onRelayout);
  }

  async function paint(library) {
    const free = el.closest(".mx-side") ? null : page.room.height();
    const { data, layout } = (el.closest(".mx-bare") ? arrangeWithin : arrange)(props.spec, width, free ?? props.height, free !== null);
    const camera = turning ?? (send.busy() ? held : null);
    for (const { suffix, scene } of layout.meta.plots) {
      if (scene && camera) layout[`scene${suffix}`].camera = camera;
    }
    // Hiding a curve by its legend entry would make the screen differ from the export.
    Object.assign(layout.legend, { itemclick: false, itemdoubleclick: false });
    layout.hoverdistance = props.clickable ? 60 : 20;
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
    canvas.style.height = `${layout.height}px`;
    captions.replaceChildren(...layout.annotations.filter(isCaption).map(captionElement));
    layout.annotations = layout.annotations.filter((note) => !isCaption(note));
    const isNew = !plot.data;
    // Plotly writes into the layout that it is given.
    await library.react(plot, handles.prepare({ data, layout }), structuredClone(layout), { ...props.spec.config, doubleClick: false, doubleClickDelay: DOUBLE_CLICK_MS, showTips: false });
    handles.show();
    if (isNew) listen();
    pointer.renew();
  }

  // Figures that arrive while one is being drawn are skipped, all but the last.
  let width = 0;
  let stale = false;
  let drawing = false;
  let disposed = false;
  async function draw() {
    stale = true;
    if (!props.spec) return;
    el.setAttribute("aria-busy", "true");
    if (drawing || !width) return;
    drawing = true;
    try {
      const library = await plotly.ready;
      while (stale && !disposed) {
        stale = false;
        const began = performance.now();
        await paint(library);
        await new Promise(requestAnimationFrame);
        reporter.painted(performance.now() - began);
        page.room.measure(false); // A new figure may have made its column the tallest.
      }
    } finally {
      drawing = false;
      el.removeAttribute("aria-busy");
    }
  }
  const observer = new ResizeObserver(([entry]) => {
    const before = width;
    width = Math.floor(entry.contentRect.width);
    if (width !== before) requestAnimationFrame(draw);
  });
  observer.observe(el);
  page.room.redraws.add(draw);

  return {
    el,
    update(latest, changed) {
      props = latest;
      el.dataset.name = props.name;
      el.classList.toggle("mx-clickable", props.clickable);
      el.classList.toggle("mx-solid", Boolean(props.spec?.layout.meta.plots.some(({ scene }) => scene)));
      el.classList.toggle("mx-blank", !props.spec);
      attribute(canvas, "aria-label", `${props.summary ?? ""}. Arrow keys go from point to point.`);
      unzoom.hidden = !props.zoomed;
      dialog?.update(props);
      if (!dialog?.el.open) write(message, props.message);
      if (unanswered.hidden) reporter.heard("spec" in changed);
      else if ("spec" in changed) putBack();
      if ("spec" in changed || "height" in changed) draw();
    },
    async dispose() {
      disposed = true;
      observer.disconnect();
      page.room.redraws.delete(draw);
      // A browser keeps only about 16 WebGL contexts, and frees one only when told.
      const canvases = [...plot.querySelectorAll("canvas")].filter((surface) => surface.width);
      (await plotly.ready).purge(plot);
      for (const surface of canvases) surface.getContext("webgl")?.getExtension("WEBGL_lose_context")?.loseContext();
    },
  };
};
