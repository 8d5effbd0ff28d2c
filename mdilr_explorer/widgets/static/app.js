// What belongs to the page as a whole: its address, its look, and text to copy.

const currentAddress = () => location.search + location.hash;

KINDS.app = (send, page) => {
  const el = h("div", { class: "mx-app" });
  let seen = {}; // the link and the place that the address bar was last told of
  let due = null;
  let timer;
  let travelling = false; // from Back or Forward until Python has shown that view
  function flush() {
    clearTimeout(timer);
    if (due !== null) history.replaceState(history.state, "", page.address(due));
    due = null;
  }
  function follow() {
    due = null;
    travelling = true;
    send("address", currentAddress());
  }
  // A tab, a stop of the tour and an example that replaces the visitor's own entries each add an entry to the history.
  // Other changes rewrite the current entry.
  function record({ link, place, replacements, bare }) {
    // A bare figure stands in another page's frame, and shares that page's history.
    const isNewEntry = !bare && (place !== seen.place || replacements !== seen.replacements);
    if (seen.place && isNewEntry && !travelling) {
      flush();
      history.pushState(history.state, "", page.address(link));
    } else if (link !== seen.link || travelling) {
      // Browsers refuse more than a few rewrites a second. Other parameters, such as a token, are dropped.
      clearTimeout(timer);
      due = link;
      timer = setTimeout(flush, 150);
    }
    if (seen.place && place !== seen.place) el.parentElement?.scrollTo(0, 0);
    seen = { link, place, replacements };
    travelling = false;
  }
  return {
    el,
    update(props, changed) {
      el.classList.toggle("mx-bare", Boolean(props.bare));
      if (!props.served) return; // In a notebook the address is JupyterLab's.
      if ("served" in changed) for (const name of ["popstate", "hashchange"]) addEventListener(name, follow, { signal: page.signal });
      if ("title" in changed) document.title = props.title;
      if (!(travelling && send.busy())) record(props);
    },
  };
};

KINDS.more = (send, page) => {
  const button = h("button", { type: "button", "aria-label": "More", "aria-expanded": "false" }, icon("more"));
  const el = h("div", { class: "mx-more" }, button);
  function open(wanted) {
    el.classList.toggle("mx-open", wanted);
    attribute(button, "aria-expanded", String(wanted));
  }
  const onClick = (event) => open(event.composedPath().includes(button) && !el.classList.contains("mx-open"));
  addEventListener("click", onClick, { signal: page.signal });
  el.addEventListener("keydown", (event) => event.key === "Escape" && open(false));
  return { el, update() {} };
};

let webglWorks;
function hasWebGL() {
  if (webglWorks === undefined) {
    const context = h("canvas").getContext("webgl");
    webglWorks = Boolean(context);
    context?.getExtension("WEBGL_lose_context")?.loseContext();
  }
  return webglWorks;
}

// A served page follows the visitor's choice, else their system. In a notebook it follows the notebook.
function watchLook(served, signal, onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = {};
  try {
    chosen = JSON.parse(localStorage.getItem("mdilr-explorer-look")) ?? {};
  } catch {
    // Storage may be switched off. The choice then lasts as long as the page.
  }
  function read() {
    const { dataset, classList } = document.body;
    const notebookIsDark = dataset.jpThemeLight === "false" || ["vscode-dark", "dark"].some((name) => classList.contains(name));
    const dark = served ? (chosen.dark ?? system.matches) : notebookIsDark;
    return { theme: dark ? "dark" : "light", large: Boolean(served && chosen.large), webgl: hasWebGL() };
  }
  function choose(choice) {
    chosen = { ...chosen, ...choice };
    try {
      localStorage.setItem("mdilr-explorer-look", JSON.stringify(chosen));
    } catch {
      // As above.
    }
    onChange();
  }
  system.addEventListener("change", onChange, { signal });
  const observer = new MutationObserver(onChange);
  observer.observe(document.body, { attributeFilter: ["data-jp-theme-light", "class"] });
  signal.addEventListener("abort", () => observer.disconnect());
  return { read, choose };
}

KINDS.look = (send, page) => {
  const toggle = (label, face, onclick) => h("button", { type: "button", "aria-label": label, title: label, onclick }, face);
  const large = toggle("Large text", "Aa", () => page.look.choose({ large: !page.look.read().large }));
  const dark = toggle("Dark colours", icon("moon"), () => page.look.choose({ dark: page.look.read().theme !== "dark" }));
  return {
    el: h("div", { class: "mx-look" }, large, dark),
    update(props) {
      attribute(large, "aria-pressed", String(props.large));
      attribute(dark, "aria-pressed", String(props.dark));
    },
  };
};

// A dialog around elements of Python's.
KINDS.dialog = (send, page) => {
  const el = h("dialog", { class: "mx-dialog", onclose: () => send("close") });
  el.addEventListener("pointerdown", (event) => event.target === el && el.close());
  return {
    el,
    update({ label }) {
      attribute(el, "aria-label", label);
      if (!el.open && !send.busy()) page.attached().then(() => el.showModal());
    },
  };
};

KINDS.sheet = (send, page) => {
  const title = h("h2");
  const text = h("textarea", { readonly: true, spellcheck: "false" });
  const status = h("span", { class: "mx-caption", role: "status" });
  async function copy() {
    text.select();
    // The clipboard API needs HTTPS, which a classroom's server may not have.
    const copied = await navigator.clipboard?.writeText(text.value).then(() => true, () => false);
    write(status, copied || document.execCommand("copy") ? "Copied to the clipboard." : "Press Copy.");
  }
  const buttons = [
    h("button", { type: "button", onclick: copy }, "Copy"),
    h("button", { type: "button", class: "mx-primary", onclick: () => el.close() }, "Close"),
  ];
  const el = dialogBox(title, text, h("div", { class: "mx-actions" }, status, ...buttons));
  el.addEventListener("close", () => send("close"));
  return {
    el,
    update(props) {
      write(title, props.label);
      attribute(text, "aria-label", props.label);
      text.value = props.address ? page.address(props.text) : props.text;
      text.rows = Math.min(20, text.value.split("\n").length + 2);
      if (!el.open && !send.busy()) page.attached().then(() => (el.showModal(), copy()));
    },
  };
};
