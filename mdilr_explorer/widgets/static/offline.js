// A saved page. It takes Python's place behind `mount`, and answers each event from the recordings.
// widgets/offline/__init__.py says what a scene and a frame are.

// A setting that the page cannot change.
KINDS.fixed = () => {
  const [label, value] = [h("span"), h("span")];
  return {
    el: h("div", { class: "mx-fixed" }, label, value),
    update(props) {
      writeMarked(label, props, "label");
      write(value, props.value);
      value.classList.toggle("mx-code", Boolean(props.code));
    },
  };
};

// A slider that steps through the recorded values of a setting. Its value is an index into `words`.
KINDS.recorded = (send) => {
  const slider = track((index) => send("value", String(index)));
  const output = h("output", { "aria-hidden": "true" });
  const frame = field("slider", slider.input, output, slider.input);
  return {
    el: frame.el,
    update(props) {
      frame.update(props);
      slider.update({ low: 0, high: props.words.length - 1, value: props.value }, send.busy());
      attribute(slider.input, "aria-valuetext", props.words[props.value]);
      write(output, props.words[props.value]);
    },
  };
};

// What the reader has chosen, and what each event does to that.
function makeChoices({ stops, scenes }) {
  const chosen = { stop: 0, scene: undefined };
  function openScene(scene) {
    const { sliders = [], position } = scenes[scene] ?? {};
    Object.assign(chosen, { scene, position, indices: sliders.map((slider) => slider.opening), views: {}, remark: null });
  }
  function openStop(stop, scene = stops[stop].scene) {
    const keepsView = stop !== chosen.stop && scene === chosen.scene && !stops[stop].html.includes("data-view");
    chosen.stop = stop;
    if (!keepsView) openScene(scene);
  }
  function openAddress(address) {
    if (!stops.length) return openScene(0);
    const given = new URLSearchParams(address.split("#")[1]);
    const index = (name, items) => (items[given.get(name) - 1] ? given.get(name) - 1 : undefined);
    openStop(index("stop", stops) ?? 0, index("view", scenes));
  }
  function move(which, index) {
    chosen.indices[which] = index;
    chosen.remark = null;
    // A zoom may not suit the next state, and a recorded viewpoint replaces the reader's.
    const turns = ["azimuth", "elevation"].includes(scenes[chosen.scene].sliders[which].name);
    chosen.views = mapValues(chosen.views, ({ turn }) => (turns ? {} : { turn }));
  }
  function moveNear(setting, wanted) {
    const which = scenes[chosen.scene].sliders.findIndex(({ name }) => name === setting);
    if (which < 0) return void (chosen.position = wanted); // It is the player's setting.
    const distances = scenes[chosen.scene].sliders[which].numbers.map((number) => Math.abs(number - wanted));
    const least = Math.min(...distances);
    move(which, distances.indexOf(least));
    if (least > 0) chosen.remark = { which, text: `${setting} = ${wanted} was not recorded. This is the nearest value that was.` };
  }
  function click({ spec, sets }, { plot, layer, index }) {
    const x = spec.data.find(({ meta }) => meta.plot === plot && meta.layer === layer)?.x?.[index];
    if (typeof x === "number") moveNear(sets, x);
  }
  function act({ event, value }, node) {
    if (event === "address" || event === "link" || (event === "hello" && chosen.scene === undefined)) openAddress(value);
    else if (!node) return;
    else if (node.opens) location.assign(node.opens);
    else if ("leadsTo" in node) openStop(node.leadsTo ?? Number(value));
    else if ("which" in node) move(node.which, Number(value));
    else if (node.kind === "player") chosen.position = Number(value);
    else if (event === "click") click(node, value);
    else if (event === "drag") moveNear(value.key, value.setting);
    else if (event === "turn" || event === "zoom") {
      const view = (chosen.views[node.id] ??= {});
      view[event] = event === "zoom" && Object.keys(value).length ? { ...view.zoom, ...value } : value;
    }
  }
  return { chosen, act };
}

// All the nodes of the page for the reader's choices, by id, as widgets/ui/page.py would send them.
function describe({ title, date, stops, scenes, bare, site }, chosen, resolve) {
  const nodes = new Map();
  function add(id, kind, props, ...children) {
    nodes.set(id, { ...props, kind, children: children.filter(Boolean) });
    return id;
  }
  function slider({ label, label_html, words, numbers }, which) {
    const caution = chosen.remark?.which === which ? chosen.remark.text : "";
    const props = { label, label_html, which, caution, value: String(chosen.indices[which]) };
    const id = `slider ${chosen.scene} ${which}`;
    if (words.length === 1) return add(id, "fixed", { ...props, value: words[0] });
    return numbers ? add(id, "recorded", { ...props, words }) : add(id, "select", { ...props, options: words.map((text, k) => [k, text]) });
  }
  function panel({ sliders, films }) {
    const film = films[sliders.reduce((index, { words }, which) => index * words.length + chosen.indices[which], 0)];
    const recorded = nodesAt(film, chosen.position, resolve);
    for (const [id, node] of recorded) {
      const view = node.spec && chosen.views[id];
      const seen = node.spec && { spec: view ? adjusted(node.spec, view) : node.spec, zoomed: Object.keys(view?.zoom ?? {}).length > 0 };
      add(id, node.kind, { ...node, ...seen }, ...(id === "sliders" ? sliders.map(slider) : node.children.map((child) => child.id)));
    }
    return recorded.keys().next().value;
  }
  const heading = (k, count, form = "title") => [`${k + 1}${count}`, stops[k][form]].filter(Boolean).join(" · ");
  function tourBar() {
    const at = chosen.stop;
    const button = (label, to, primary) => add(label, "button", { label, leadsTo: to, disabled: !stops[to], primary });
    const leadsOn = site?.next && !stops[at + 1];
    const onward = leadsOn ? add("Next", "button", { label: "Next tour", opens: site.next, primary: true }) : button("Next", at + 1, true);
    const words = [
      add("heading", "text", { css: "heading", text_html: heading(at, ` of ${stops.length}`, "title_html") }),
      add(`stop ${at}`, "stop", { css: "text stop", html: stops[at].html }),
    ];
    return add(
      "tour",
      "box",
      { css: "tour", role: "region", label: "Guided tour" },
      add("words", "box", { css: "column", live: true }, ...words),
      add("buttons", "box", { css: "tools" }, button("Back", at - 1), onward, site && add("index", "button", { label: "All tours", opens: site.index })),
    );
  }
  const scene = scenes[chosen.scene];
  const isTour = stops.length > 0;
  const options = stops.map((_, k) => [k, heading(k, "")]);
  const header = [
    add("title", "text", { css: "title", text: title }),
    isTour && add("stops", "select", { label: "Go to", options, value: String(chosen.stop), leadsTo: null }),
  ];
  const origin = scene?.timed
    ? `The times were recorded on ${date}, on the computer that made this page.`
    : `Recorded with MDI-LR Explorer on ${date}.`;
  const isOwnView = !isTour || chosen.scene === stops[chosen.stop].scene;
  const link = isTour ? `#stop=${chosen.stop + 1}${isOwnView ? "" : `&view=${chosen.scene + 1}`}` : "";
  const body = add("body", "box", { css: "body" }, scene && panel(scene));
  const content = [...nodes.values()].find((node) => node.css === "content");
  content?.children[scene.timed ? "unshift" : "push"](add("origin", "text", { css: scene.timed ? "caption origin timed" : "caption origin", text: origin }));
  add("app", "app", { served: true, bare, title, link, place: link || "panel" }, add("header", "box", { css: "header saved" }, ...header), isTour && tourBar(), body);
  return nodes;
}

function replay({ page, resolve }) {
  const { chosen, act } = makeChoices(page);
  const same = (one, other) => one === other || (Array.isArray(one) && JSON.stringify(one) === JSON.stringify(other));
  let sent = new Map();
  let serial = 0;
  function answer(message) {
    act(message, sent.get(message.id));
    const whole = message.event === "hello";
    const before = whole ? new Map() : sent;
    sent = describe(page, chosen, resolve);
    const patch = {};
    for (const [id, node] of sent) {
      const old = before.get(id) ?? {};
      const changes = Object.keys({ ...old, ...node }).filter((name) => !same(node[name], old[name]));
      if (changes.length) patch[id] = Object.fromEntries(changes.map((name) => [name, node[name]]));
    }
    return { root: "app", whole, patch, orders: [], answers: message.ticket, serial: serial++ };
  }
  return {
    source: "recording",
    connect: async (onMessage) => ({ send: (message) => queueMicrotask(() => onMessage(answer(message), [])), close() {} }),
  };
}

const opening = document.getElementById("opening");
try {
  plotly.load(decodeBase64("plotly"));
  const transport = replay(await openArchive(decodeBase64("archive")));
  await mount(document.body, transport, { served: true, lightOnly: true, signal: new AbortController().signal });
  opening.remove();
} catch (error) {
  write(opening, "This page could not be opened. The file may be damaged, or the browser older than 2023.");
  throw error;
}
