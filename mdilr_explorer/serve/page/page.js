// The page around the app: its theme, its loading state, and the line to the server that says when it ends.
(() => {
  const ENDINGS = {
    idle: "This session was closed after a long pause, to make room for others.",
    died: "The Python process behind this page stopped unexpectedly.",
    excess: "This session was closed because it needed too much time or memory.",
    stopped: "The server was stopped.",
    lost: "The connection to the server was lost.",
  };
  const RETRIES = 3;
  const ACTIVITY_MILLISECONDS = 5000;
  const config = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  const cells = document.getElementById("rendered_cells");
  const loading = document.getElementById("loading");
  let over = false;

  function followTheme() {
    const dark = matchMedia("(prefers-color-scheme: dark)");
    const apply = () => {
      document.body.dataset.jpThemeLight = String(!dark.matches);
      document.body.dataset.jpThemeName = dark.matches ? "JupyterLab Dark" : "JupyterLab Light";
    };
    dark.addEventListener("change", apply);
    apply();
  }

  function revealWhenDrawn() {
    const observer = new MutationObserver(() => {
      if (!cells.querySelector(".jp-OutputArea-output > * > *")) return;
      observer.disconnect();
      loading.remove();
    });
    observer.observe(cells, { childList: true, subtree: true });
  }

  function end(message) {
    if (over) return;
    over = true;
    loading.remove();
    cells.inert = true;
    const banner = document.getElementById("session-ended");
    banner.hidden = false;
    banner.querySelector("p").textContent = message;
    banner.querySelector("button").onclick = () => location.reload();
    banner.querySelector("button").focus();
  }

  function stayPresent() {
    const url = new URL(config.presenceUrl + config.kernelId, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const explain = (reason) => end(`${ENDINGS[reason] ?? ENDINGS.lost} Reloading brings your view back.`);
    let socket;
    let failures = 0;
    let activeAt = 0;
    const connect = () => {
      socket = new WebSocket(url);
      socket.onopen = () => (failures = 0);
      socket.onmessage = (event) => explain(event.data);
      socket.onclose = () => {
        if (!over && failures < RETRIES) setTimeout(connect, 500 * ++failures);
        else explain("lost");
      };
    };
    connect();
    // Turning a 3-D figure or reading a tooltip never reaches Python, yet the visitor is not idle.
    const active = () => {
      if (socket.readyState !== WebSocket.OPEN || Date.now() - activeAt < ACTIVITY_MILLISECONDS) return;
      activeAt = Date.now();
      socket.send("active");
    };
    for (const type of ["pointermove", "pointerdown", "keydown", "wheel"]) {
      addEventListener(type, active, { capture: true, passive: true });
    }
    // Leaving is no fault to report.
    addEventListener("beforeunload", () => {
      over = true;
      setTimeout(() => (over = false, explain("lost")), 10000);
    });
  }

  // Voila's farewell beacon must echo this cookie, which plain `voila` never sets.
  if (!config.presenceUrl && !/\b_xsrf=/.test(document.cookie)) {
    const secret = crypto.getRandomValues(new Uint32Array(4)).join("");
    document.cookie = `_xsrf=x${secret}; path=${config.baseUrl}; SameSite=Strict`;
  }
  // A page that the Back button has brought out of the browser's cache has no kernel any more.
  addEventListener("pageshow", (event) => event.persisted && location.reload());

  followTheme();
  revealWhenDrawn();
  if (document.getElementById("start-failed")) end("The explorer could not start. The server's log has the cause.");
  else if (config.presenceUrl) stayPresent();
})();
