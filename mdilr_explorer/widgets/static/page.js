// Keeps the DOM in step with Python's elements, and sends events one at a time.
// widgets/ui/page.py is the other end, and `mount` takes the transport between them.

// If no answer comes, as after a lost connection, later events must still go out.
const PATIENCE_MS = 15_000;
const QUIET_MS = 5000;
const KERNEL_QUIET = "Python is not answering. The kernel may be busy with a cell. If it has stopped or restarted, run this cell again.";
const KERNEL_GONE = "The kernel behind this widget has stopped, so its controls do nothing. Run this cell again.";

function unpack(value, buffers) {
  if (Array.isArray(value)) return value.map((item) => unpack(item, buffers));
  if (value === null || typeof value !== "object" || ArrayBuffer.isView(value)) return value;
  if ("$buffer" in value) {
    const view = buffers[value.$buffer];
    const bytes = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    return value.type === "floats" ? new Float64Array(bytes) : bytes;
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpack(item, buffers)]));
}

// Python joins the buffers of a message into one.
function cutUp(whole, lengths) {
  let end = whole?.byteOffset;
  return lengths.map((length) => new DataView(whole.buffer, (end += length) - length, length));
}

// A change is a new value or, under "$parts", the changes within the old one.
function changedBy(change, old) {
  if (!change?.$parts) return change;
  const copy = Array.isArray(old) ? [...old] : { ...old };
  for (const [key, part] of Object.entries(change.$parts)) copy[key] = changedBy(part, old[key]);
  return copy;
}

// One event is on its way at a time. While it is, a control's newer value replaces its older one.
function makeOutbox(transmit, onChange, onSilence) {
  const waiting = [];
  const unanswered = new Map(); // An answer may come after we gave up on it, with a file to save.
  let flying = null;
  let timer;
  let late = false;
  function overdue() {
    late = true;
    if (waiting.length) next();
    else onSilence();
  }
  function next() {
    clearTimeout(timer);
    late = false;
    flying = waiting.shift() ?? null;
    if (flying) {
      const { data, ...message } = flying;
      unanswered.set(message.ticket, message);
      transmit(message, data ? [data] : []);
      timer = setTimeout(overdue, PATIENCE_MS);
    }
    onChange(Boolean(flying));
  }
  return {
    post(message) {
      const last = waiting.at(-1);
      if (message.event === "value" && last?.event === "value" && last.id === message.id) waiting.pop();
      waiting.push({ ...message, ticket: uniqueId() });
      if (!flying || late) next();
    },
    // The event that a ticket answers, if it is ours.
    settle(ticket) {
      const answered = unanswered.get(ticket);
      unanswered.delete(ticket);
      if (answered && ticket === flying?.ticket) next();
      return answered;
    },
    close: () => clearTimeout(timer),
    busy: (id) => [flying, ...waiting].some((message) => message?.id === id),
  };
}

function makeTree(container, outbox, page) {
  const nodes = new Map();
  function create(id, props) {
    const send = (event, value, data) => outbox.post({ id, event, value, data });
    send.busy = () => outbox.busy(id);
    return { props: {}, view: KINDS[props.kind](send, page, props) };
  }
  // Children that stay are not moved, so they keep the focus.
  function arrange({ view, props }) {
    const wanted = props.children.map((id) => nodes.get(id).view.el);
    for (const el of view.placed ?? []) if (!wanted.includes(el)) el.remove();
    wanted.forEach((el, i) => view.el.children[i] === el || view.el.insertBefore(el, view.el.children[i] ?? null));
    view.placed = wanted;
  }
  function prune(root) {
    const alive = new Set(root ? [root] : []);
    for (const id of alive) for (const child of nodes.get(id).props.children) alive.add(child);
    for (const [id, node] of nodes) {
      if (alive.has(id)) continue;
      node.view.dispose?.();
      nodes.delete(id);
    }
  }
  function apply(root, patch) {
    const entries = Object.entries(patch);
    for (const [id, changed] of entries) {
      if (!nodes.has(id)) nodes.set(id, create(id, changed));
      const { props } = nodes.get(id);
      for (const name in changed) props[name] = changed[name] = changedBy(changed[name], props[name]);
    }
    const rearranged = entries.filter(([, changed]) => changed.children);
    for (const [id] of rearranged) arrange(nodes.get(id));
    if (nodes.get(root).view.el.parentNode !== container) container.replaceChildren(nodes.get(root).view.el);
    if (rearranged.length) prune(root);
    for (const [id, changed] of entries) nodes.get(id).view.update(nodes.get(id).props, changed);
  }
  return { apply, has: (id) => nodes.has(id), dispose: () => prune(null) };
}

/**
 * Shows the page in `el`, and returns a function that takes it down.
 *
 * `transport.connect(onMessage, onGone)` resolves to `{send(message, buffers), close()}`, and calls
 * `onMessage(message, buffers)` with each of Python's messages. `transport.source` names who answers, so that
 * plotly.js is asked of them only once. `transport.plotly`, if given, is a promise of plotly.js from elsewhere;
 * should that yield nothing, Python is asked after all. A `served` page fills the window and owns the address bar.
 * With `lightOnly` it keeps the light colours and the usual size of text, whatever the visitor prefers.
 */
async function mount(el, transport, { served, signal, lightOnly }) {
  // JupyterLab would take the arrows and letters for its own commands.
  const keepKey = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
  const container = h("div", { class: "mx", onkeydown: keepKey });
  container.append(h("div", { class: "mx-waiting", role: "status" }, "Waiting for Python…"));
  el.append(container);
  if (served) {
    container.tabIndex = -1; // It scrolls in place of the page, so the keys must reach it.
    container.setAttribute("role", "main");
    if (window.top === window) container.focus(); // In a frame, that would scroll the page around it.
  }

  // The served page has a notice of its own for a session that has ended.
  const kernelNotice = h("div", { class: "mx-banner mx-kernel", role: "alert" });
  let quietTimer;
  function sayOfKernel(text) {
    clearTimeout(quietTimer);
    if (served || (text === KERNEL_QUIET && kernelNotice.textContent)) return;
    write(kernelNotice, text);
    if (text) container.prepend(kernelNotice);
    else kernelNotice.remove();
  }
  function transmit(message, buffers) {
    clearTimeout(quietTimer);
    quietTimer = setTimeout(sayOfKernel, QUIET_MS, KERNEL_QUIET);
    try {
      line.send(message, buffers);
    } catch {
      sayOfKernel(KERNEL_GONE);
    }
  }
  const outbox = makeOutbox(
    transmit,
    (busy) => attribute(container, "aria-busy", String(busy)),
    // A notebook's kernel may just be running a cell, but a served one has nothing else to do.
    () => served && hello(lacksPlotly()),
  );
  // Until Python has answered once, the address is the visitor's link; from then on it only trails the state.
  const link = () => (served && serial === null ? currentAddress() : "");
  const hello = (wantsPlotly) => outbox.post({ event: "hello", value: link(), plotly: wantsPlotly, ...look.read() });
  const lacksPlotly = () => !transport.plotly && !plotly.isHere();
  let serial = null;
  let synced = false;

  let shown = "";
  function showLook() {
    const { theme, large } = look.read();
    const differs = shown !== `${theme} ${large}`;
    shown = `${theme} ${large}`;
    container.dataset.theme = theme;
    container.classList.toggle("mx-large", large);
    if (served) document.documentElement.dataset.mxTheme = theme;
    return differs;
  }
  const look = watchLook(served && !lightOnly, signal, () => showLook() && outbox.post({ event: "look", ...look.read() }));
  const room = makeRoom(container, served);
  addEventListener("resize", () => room.measure(true), { signal });
  container.addEventListener("toggle", () => room.measure(true), { capture: true }); // an answer in the tour
  container.addEventListener("input", (event) => event.target.closest(".mx-entry") && growWithText(event.target));
  const page = {
    look,
    signal,
    room,
    address: (link) => location.href.split(/[?#]/)[0] + link, // A file has no origin.
    async attached() {
      do await new Promise(requestAnimationFrame);
      while (!container.isConnected && !signal.aborted);
    },
  };
  const tree = makeTree(container, outbox, page);
  const dropStaleDefinition = defineTerms(container, signal);

  function receive(message, buffers) {
    const { root, patch, orders } = unpack(message, message.lengths ? cutUp(buffers[0], message.lengths) : buffers);
    for (const order of orders) if (order.action === "plotly") plotly.load(order.data);
    if (signal.aborted) return;
    sayOfKernel("");
    const answered = outbox.settle(message.answers);
    // The same widget may be shown twice. Both follow the patches; only the one that asked saves a file.
    for (const order of orders) if (order.action === "save" && answered) saveFile(order.name, order.data);
    // Patches build on each other, so after a lost one, as on a patchy network, we ask for everything again.
    const lostOne = synced && message.serial !== serial + 1;
    serial = message.serial;
    synced = message.whole || (synced && !lostOne);
    if (lostOne && !synced) hello(lacksPlotly());
    if (!synced) return;
    // A control whose entry changed nothing, such as 1e2 for 100, is still put right.
    if (tree.has(answered?.id)) patch[answered.id] ??= {};
    tree.apply(root, patch);
    dropStaleDefinition();
    for (const box of container.querySelectorAll(".mx-entry textarea")) growWithText(box);
    room.measure(Boolean(patch[root]?.place) || ["hello", "look", "address"].includes(answered?.event));
  }

  const line = await transport.connect(receive, () => sayOfKernel(KERNEL_GONE));
  if (signal.aborted) return line.close();
  showLook();
  hello(lacksPlotly() && plotly.shouldAsk(transport.source));
  if (transport.plotly) {
    const fromPython = plotly.ready;
    plotly.ready = transport.plotly.then((library) => library ?? (hello(true), fromPython));
  }
  return () => {
    // Other views count on the plotly.js that this one asked for, even if it is gone by then.
    plotly.ready.then(line.close);
    clearTimeout(quietTimer);
    outbox.close();
    tree.dispose();
  };
}
