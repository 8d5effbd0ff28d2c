// The page around the app: its theme, its start, and the line to the server that says when it ends.

const ENDINGS = {
  idle: "This session was closed after a long pause, to make room for others.",
  died: "The Python process behind this page stopped unexpectedly.",
  excess: "This session was closed because it needed too much time or memory.",
  stopped: "The server was stopped.",
  lost: "The connection to the server was lost.",
};
const STALLS = {
  scripts: "its scripts did not arrive from the server",
  kernel: "its Python process did not answer",
};
const RECONNECTIONS = 3;
const ACTIVITY_MILLISECONDS = 5000;
const STALL_MILLISECONDS = 30_000;
const HEAD_START_MILLISECONDS = 4000;
const config = JSON.parse(document.getElementById("jupyter-config-data").textContent);
const main = document.getElementById("app");
const cells = document.getElementById("rendered_cells");
const loading = document.getElementById("loading");
const banner = document.getElementById("session-ended");
let over = false;
let tellServer = () => {};

const socketUrl = (path) => new URL(path, location.href).href.replace("http", "ws");

function followTheme() {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    document.body.dataset.jpThemeLight = String(!dark.matches);
    document.body.dataset.jpThemeName = dark.matches ? "JupyterLab Dark" : "JupyterLab Light";
  };
  dark.addEventListener("change", apply);
  apply();
}

function offerReload(message) {
  loading.remove();
  banner.hidden = false;
  banner.querySelector("p").textContent = message;
  banner.querySelector("button").onclick = () => location.reload();
  if (window.top === window) banner.querySelector("button").focus();
}

function end(message) {
  if (over) return;
  over = true;
  main.inert = cells.inert = true;
  offerReload(message);
}

// A page that makes no progress for a while reloads itself once. The second time it says so, and goes on waiting.
function makeWatchdog() {
  const files = new PerformanceObserver(restart); // A slow network is no reason to start again.
  let timer;
  function restart() {
    clearTimeout(timer);
    timer = setTimeout(onStall, STALL_MILLISECONDS);
  }
  function onStall() {
    if (over) return;
    const cause = window.jupyterapp?.widgetManager ? "kernel" : "scripts";
    tellServer(`stalled ${cause}`);
    if (history.state?.retried) {
      offerReload(`The explorer could not start, though it tried twice: ${STALLS[cause]}. The server or the network may be overloaded.`);
    } else {
      history.replaceState({ retried: true }, "");
      location.reload();
    }
  }
  return {
    start() {
      files.observe({ type: "resource" });
      restart();
    },
    stop() {
      files.disconnect();
      clearTimeout(timer);
      if (history.state?.retried) history.replaceState(null, "");
      banner.hidden = !over;
    },
  };
}

// Resolves once `condition()` holds for the page.
function whenShown(condition) {
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => condition() && (observer.disconnect(), resolve()));
    observer.observe(document.body, { childList: true, subtree: true });
  });
}

// Voila would render the outputs while its widget manager is still fetching the widgets. The manager then polls for a
// widget for 2 s, and does not look again after its last pause. A widget that arrives in that pause, which is long on a
// busy machine, is "not found" for good. So we render the outputs ourselves, once the widgets are there.
async function renderOutputs(outputs) {
  const app = await new Promise((resolve) => {
    const set = (value) => (Object.defineProperty(window, "jupyterapp", { value }), resolve(value));
    Object.defineProperty(window, "jupyterapp", { configurable: true, set });
  });
  const manager = await app.widgetManagerPromise.promise;
  if (!manager.restoredStatus) await new Promise((resolve) => manager.restored.connect(resolve));
  for (const output of outputs) {
    const renderer = manager.rendermime.createRenderer(manager.rendermime.preferredMimeType(output.data, "any"));
    renderer.addClass("jp-OutputArea-output");
    renderer.constructor.attach(renderer, cells);
    renderer.renderModel(output);
  }
}

function stayPresent() {
  const explain = (reason) => end(`${ENDINGS[reason] ?? ENDINGS.lost} Reloading brings your view back.`);
  let socket;
  let failures = 0;
  let activeAt = 0;
  const connect = () => {
    socket = new WebSocket(socketUrl(config.presenceUrl + config.kernelId));
    socket.onopen = () => (failures = 0);
    socket.onmessage = (event) => explain(event.data);
    socket.onclose = () => {
      if (!over && failures < RECONNECTIONS) setTimeout(connect, 500 * ++failures);
      else explain("lost");
    };
  };
  connect();
  tellServer = (news) => socket.readyState === WebSocket.OPEN && socket.send(news);
  // Turning a 3-D figure or reading a tooltip never reaches Python, yet the visitor is not idle.
  const active = () => {
    if (Date.now() - activeAt < ACTIVITY_MILLISECONDS) return;
    activeAt = Date.now();
    tellServer("active");
  };
  for (const type of ["pointermove", "pointerdown", "keydown", "wheel"]) {
    addEventListener(type, active, { capture: true, passive: true });
  }
  // Leaving is no fault to report. The seat is given back at once, so that a reload finds room on a full server.
  addEventListener("beforeunload", () => {
    navigator.sendBeacon(`${config.baseUrl}voila/api/shutdown/${config.kernelId}`);
    over = true;
    setTimeout(() => (over = false, explain("lost")), 10000);
  });
}

// Resolves when the script has run, or has failed to arrive.
function loadScript(src) {
  return new Promise((resolve) => {
    document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror: resolve }));
  });
}

// Voila's front end starts on the window's "load" event, which may be over by now.
function loadVoila() {
  const listen = window.addEventListener;
  window.addEventListener = (type, listener, options) =>
    type === "load" && document.readyState === "complete" ? setTimeout(listener, 0, new Event(type)) : listen(type, listener, options);
  loadScript(`${config.fullStaticUrl}/voila.js`);
}

function start() {
  const outputs = [...cells.querySelectorAll("script")].map((script) => JSON.parse(script.textContent));
  const watchdog = makeWatchdog();
  if (history.state?.retried) loading.querySelector("p").textContent = "The first attempt stalled. Trying again…";
  watchdog.start();
  // Until Python has answered, the app holds only a line that says so.
  whenShown(() => document.querySelector(".mx-app, .jp-OutputArea-output > * > :not(.mx)")).then(() => {
    loading.remove();
    watchdog.stop();
  });
  renderOutputs(outputs);
  if (!config.plotlyUrl) return;
  showEarly({
    el: main,
    kernelUrl: socketUrl(`${config.baseUrl}api/kernels/${config.kernelId}/channels`),
    widgetId: outputs[0].data["application/vnd.jupyter.widget-view+json"].model_id,
    plotly: loadScript(config.plotlyUrl).then(() => window.Plotly && registeringOnDemand(window.Plotly)),
    onLine: (hasOne) => (!hasOne ? watchdog.start() : document.querySelector(".mx-app") && watchdog.stop()),
  });
  // Voila's scripts would compete with the first figure, for the network and for the processor.
  const drawn = whenShown(() => document.querySelector(".mx-plot .main-svg")).then(() => new Promise(requestAnimationFrame));
  Promise.race([drawn, new Promise((resolve) => setTimeout(resolve, HEAD_START_MILLISECONDS))]).then(loadVoila);
}

// Voila's farewell beacon must echo this cookie, which plain `voila` never sets.
if (!config.presenceUrl && !/\b_xsrf=/.test(document.cookie)) {
  const secret = crypto.getRandomValues(new Uint32Array(4)).join("");
  document.cookie = `_xsrf=x${secret}; path=${config.baseUrl}; SameSite=Strict`;
}
// A page that the Back button has brought out of the browser's cache has no kernel any more.
addEventListener("pageshow", (event) => event.persisted && location.reload());

followTheme();
if (document.getElementById("start-failed")) {
  end("The explorer could not start. The server's log has the cause.");
} else {
  if (config.presenceUrl) stayPresent();
  start();
}
