// What belongs to the page as a whole: its address, its look, and text to copy.

const currentAddress = () => location.search + location.hash;

KINDS.app = (send, page) => {
  const el = h("div", { class: "mx-app" });
  let timer;
  const follow = () => send("address", currentAddress());
  return {
    el,
    update({ served, link, title }, changed) {
      if (!served) return; // In a notebook the address is JupyterLab's.
      if ("served" in changed) addEventListener("hashchange", follow, { signal: page.signal });
      if ("title" in changed) document.title = title;
      if (!("link" in changed)) return;
      // Browsers refuse more than a few rewrites a second. Other parameters, such as a token, are dropped.
      clearTimeout(timer);
      timer = setTimeout(() => history.replaceState(history.state, "", page.address(link)), 150);
    },
  };
};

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
    const notebookIsDark = dataset.jpThemeLight === "false" || classList.contains("vscode-dark");
    const dark = served ? (chosen.dark ?? system.matches) : notebookIsDark;
    return { theme: dark ? "dark" : "light", large: Boolean(served && chosen.large) };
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
