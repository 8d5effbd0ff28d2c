// Boxes, text, buttons and progress.

const classes = (css) => css.replace(/\S+/g, "mx-$&");

KINDS.box = () => {
  const el = h("div");
  return {
    el,
    update({ css, role, label, live }) {
      attribute(el, "class", classes(css));
      attribute(el, "role", role);
      attribute(el, "aria-label", role && label);
      attribute(el, "aria-live", live && "polite");
    },
  };
};

KINDS.text = () => {
  const el = h("div");
  const roles = { message: "alert", banner: "alert", title: "heading", heading: "heading" };
  return {
    el,
    update(props) {
      const { css } = props;
      attribute(el, "class", classes(css));
      attribute(el, "role", roles[css]);
      attribute(el, "aria-level", { title: 1, heading: 2 }[css]);
      if (writeMarked(el, props, "text") && (css === "notice" || css === "caption")) setScripts(el);
    },
  };
};

// A formula whose widest unbreakable piece overflows is set smaller, down to 65 %. After that it scrolls.
function shrinkToFit(el) {
  el.style.removeProperty("--mx-shrink");
  const excess = el.scrollWidth / el.clientWidth;
  if (excess > 1) el.style.setProperty("--mx-shrink", Math.max(0.65, 0.97 / excess));
}

KINDS.html = (send, page, { css }) => {
  const el = h("div");
  const isFormula = css.split(" ").includes("math");
  let width = 0;
  const observer = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width !== width) requestAnimationFrame(() => shrinkToFit(el));
    width = contentRect.width;
  });
  if (isFormula) observer.observe(el);
  el.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-view]");
    if (!link || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    send("link", link.getAttribute("href"));
  });
  const message = messageLine();
  return {
    el,
    dispose: () => observer.disconnect(),
    update(props, changed) {
      attribute(el, "class", classes(props.css));
      if (props.css === "table") {
        attribute(el, "role", "region");
        attribute(el, "aria-label", props.label);
      }
      if ("html" in changed) {
        el.innerHTML = props.html;
        if (/\b(table|facts|stop)\b/.test(props.css)) setScripts(el);
        attribute(el, "tabindex", props.html && props.css === "table" && 0); // to scroll it by keyboard
        if (isFormula) shrinkToFit(el);
      }
      write(message, props.message);
      if (props.message) el.append(message);
    },
  };
};

KINDS.progress = () => {
  const bar = h("progress", { max: 1 });
  const words = h("span", { class: "mx-caption" });
  return {
    el: h("div", { class: "mx-progress" }, bar, words),
    update({ label, fraction, text }) {
      attribute(bar, "aria-label", label);
      attribute(bar, "value", fraction);
      write(words, text);
    },
  };
};

KINDS.button = (send) => {
  // aria-disabled, because a button that turns `disabled` under the keyboard drops the focus.
  const press = () => button.getAttribute("aria-disabled") || send("press");
  const button = h("button", { type: "button", onclick: press });
  const message = messageLine();
  return {
    el: h("div", { class: "mx-button" }, button, message),
    update(props) {
      writeMarked(button, props, "label");
      attribute(button, "class", props.primary && "mx-primary");
      attribute(button, "aria-disabled", props.disabled && "true");
      write(message, props.message);
    },
  };
};

KINDS.upload = (send) => {
  let limit = 0;
  const input = h("input", { type: "file", hidden: true, onchange: upload });
  const button = h("button", { type: "button", onclick: () => input.click() });
  const message = messageLine();
  async function upload() {
    const [file] = input.files;
    if (!file) return;
    if (file.size > limit) send("oversize");
    else send("file", file.name, await file.arrayBuffer());
    input.value = ""; // so that the same file can be chosen again
  }
  return {
    el: h("div", { class: "mx-button" }, button, input, message),
    update(props) {
      limit = props.max_bytes;
      writeMarked(button, props, "label");
      attribute(input, "aria-label", props.label);
      write(message, props.message);
    },
  };
};
