// Shows the app before Voila's front end has loaded, which takes some ninety files and most of a page's start.
//
// The kernel is already running the app's widget. This script opens a plain websocket to it, asks the widget for its
// script, and mounts that. Once Voila's widget manager is there, widgets/static/widget.js hands us the manager's own
// line, which also reconnects after a break, and ours is closed. The page stays as it is, so nothing typed is lost.

const KERNEL_PROTOCOL = "v1.kernel.websocket.jupyter.org";
const OFFSET_BYTES = 8;

// A frame of that protocol: the number of offsets, the offsets, and the parts that lie between them.
function packFrame(parts) {
  const offsets = [OFFSET_BYTES * (parts.length + 2)];
  for (const part of parts) offsets.push(offsets.at(-1) + part.byteLength);
  return new Blob([new BigUint64Array([offsets.length, ...offsets].map(BigInt)), ...parts]);
}

function unpackFrame(frame) {
  const number = (k) => Number(new DataView(frame).getBigUint64(OFFSET_BYTES * k, true));
  return Array.from({ length: number(0) - 1 }, (_, k) => new DataView(frame, number(k + 1), number(k + 2) - number(k + 1)));
}

// Resolves to a line for widgets' messages. `onMessage(widgetId, data, buffers)` gets those of every widget.
function openKernelLine(url, onMessage, onClose) {
  const session = `early-${Math.random().toString(36).slice(2)}`;
  const socket = new WebSocket(`${url}?session_id=${session}`, KERNEL_PROTOCOL);
  const parse = (part) => JSON.parse(new TextDecoder().decode(part));
  let count = 0;
  function send(widgetId, data, buffers = []) {
    const header = { msg_id: `${session}-${count++}`, msg_type: "comm_msg", session, username: "", version: "5.3", date: new Date() };
    const texts = ["shell", ...[header, {}, {}, { comm_id: widgetId, data }].map((part) => JSON.stringify(part))];
    socket.send(packFrame([...texts.map((text) => new TextEncoder().encode(text)), ...buffers]));
  }
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data: frame }) => {
    const [, header, , , content, ...buffers] = unpackFrame(frame);
    if (parse(header).msg_type !== "comm_msg") return;
    const { comm_id: widgetId, data } = parse(content);
    onMessage(widgetId, data, buffers);
  };
  socket.onclose = onClose;
  const line = { send, close: () => socket.close(), isOpen: () => socket.readyState === WebSocket.OPEN };
  return new Promise((resolve) => (socket.onopen = () => resolve(line)));
}

// Our plotly.js starts with scatter plots alone (see serve/assets.py). This adds other types as figures ask for them.
function registeringOnDemand(library) {
  const { react, unregistered = [] } = library;
  const known = new Set(["scatter"]);
  library.react = (plot, traces, ...rest) => {
    while (unregistered.length && traces.some(({ type }) => !known.has(type))) {
      const module = unregistered.shift()();
      library.register(module);
      known.add(module.name);
    }
    return react(plot, traces, ...rest);
  };
  return library;
}

// `plotly` is a promise of plotly.js. `onLine(hasOne)` is told when the app loses its line to Python, or gets the manager's.
async function showEarly({ el, kernelUrl, widgetId, plotly, onLine }) {
  const { promise: widgetState, resolve: onState } = deferred();
  const unsent = [];
  let channelId, deliver, managed;
  let serial = -1;

  // While both lines are open, each message comes twice.
  function receive(message, buffers) {
    if (message.serial <= serial) return;
    serial = message.serial;
    deliver(message, buffers);
  }
  function onEarlyMessage(id, data, buffers) {
    if (id === widgetId && data.method === "update") onState(data.state);
    else if (id === channelId && data.method === "custom") receive(data.content, buffers);
  }
  function onManagedMessage(message, buffers) {
    if (early.isOpen() && message.serial > serial + 1) return; // The ones before it are still on the early line.
    early.close();
    receive(message, buffers);
  }
  function send(message, buffers) {
    if (managed) managed.send(message, buffers);
    else if (early.isOpen()) early.send(channelId, { method: "custom", content: message }, buffers);
    else unsent.push([message, buffers]);
  }
  async function takeOver(transport) {
    managed = await transport.connect(onManagedMessage, () => {});
    // Python answers every event. Its answer to this one shows that the manager's line has caught up.
    send({ event: "ping", ticket: "ping" }, []);
    for (const event of unsent.splice(0)) send(...event);
    onLine(true);
  }

  const early = await openKernelLine(kernelUrl, onEarlyMessage, () => deliver && !managed && onLine(false));
  early.send(widgetId, { method: "request_state" });
  const state = await widgetState;
  const { mount } = await import(URL.createObjectURL(new Blob([state._esm], { type: "text/javascript" })));
  if (document.querySelector(".mx")) return early.close(); // Voila was quicker.

  channelId = state._channel.replace("anywidget:", "");
  globalThis.mdilrTakeOver = takeOver;
  document.head.append(Object.assign(document.createElement("style"), { textContent: state._css }));
  async function connect(onMessage) {
    deliver = onMessage;
    return { send, close() {} };
  }
  await mount(el, { connect, plotly }, { served: true, signal: new AbortController().signal });
}

function deferred() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}
