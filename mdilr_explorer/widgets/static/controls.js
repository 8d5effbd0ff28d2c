// Controls. Values travel as text, so that integers of any size stay exact; Python reads and checks them.
// While a control's own entry is on its way (`send.busy()`), what Python last said is stale and is not shown.

// The label, help and message around a control's inputs.
function field(css, named, ...body) {
  named.id = uniqueId();
  const label = h("label", { for: named.id });
  const help = h("div", { class: "mx-caption", id: uniqueId() });
  const message = messageLine();
  const caution = h("div", { class: "mx-caution", role: "status", id: uniqueId() });
  named.setAttribute("aria-describedby", `${help.id} ${caution.id} ${message.id}`);
  const el = h("div", { class: `mx-field mx-${css}` }, label, ...body, help, caution, message);
  function update(props) {
    writeMarked(label, props, "label");
    writeMarked(help, props, "help");
    write(caution, props.message ? "" : props.caution);
    write(message, props.message);
    attribute(named, "aria-invalid", Boolean(props.message) && "true");
    if (props.message) el.closest("details")?.setAttribute("open", "");
    el.classList.toggle("mx-refused", typeof props.refused === "string");
    el.classList.toggle("mx-idle", Boolean(props.idle));
    el.classList.toggle("mx-main", Boolean(props.main));
    for (const input of el.querySelectorAll("input, select, textarea, button")) input.disabled = !!props.disabled;
  }
  return { el, label, update };
}

// A box that sends on Enter or on leaving. Text being typed is not overwritten, and `refused` text stays.
function textBox(send, tag = "input") {
  let typing = false;
  const input = h(tag, { spellcheck: "false", autocomplete: "off", autocapitalize: "off" });
  const commit = () => {
    if (typing) send("value", input.value);
    typing = false;
  };
  input.addEventListener("input", () => (typing = true));
  input.addEventListener("blur", commit);
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    commit();
  });
  const show = (props) => {
    const text = props.refused ?? props.value ?? "";
    if (!typing && !send.busy() && input.value !== text) input.value = text;
  };
  return { input, show };
}

KINDS.entry = (send, page, { code }) => {
  const box = textBox(send, code ? "textarea" : "input");
  const frame = field("entry", box.input, box.input);
  return {
    el: frame.el,
    update(props) {
      frame.update(props);
      attribute(box.input, "placeholder", props.placeholder);
      box.show(props);
    },
  };
};

// A range input, on a linear or a logarithmic scale. Arrow keys move one step on either.
function track(onMove) {
  const input = h("input", { type: "range" });
  let scale = { low: 0, high: 1, step: 1, log: false };
  let value = 0;
  const tidy = (x) => Number(Math.min(scale.high, Math.max(scale.low, x)).toPrecision(12));
  const position = (x) => (scale.log ? Math.log(x) : x);
  function place(x) {
    value = x;
    input.value = position(tidy(x));
    attribute(input, "aria-valuetext", x);
  }
  function move(x) {
    if (tidy(x) === value) return;
    place(tidy(x));
    onMove(value);
  }
  input.addEventListener("input", () => move(scale.log ? Math.round(Math.exp(input.valueAsNumber)) : input.valueAsNumber));
  input.addEventListener("keydown", (event) => {
    const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!steps || !scale.log) return;
    event.preventDefault();
    move(value + steps);
  });
  function update(props, busy) {
    scale = { low: props.low, high: Math.max(props.low, props.high), step: props.step ?? 1, log: props.log };
    attribute(input, "min", position(scale.low));
    attribute(input, "max", position(scale.high));
    attribute(input, "step", scale.log ? "any" : scale.step);
    if (busy) return;
    // What is no plain number, such as 20^1000, lies beyond the end.
    const number = Number(props.value);
    place(Number.isFinite(number) ? number : scale.high + 1);
    attribute(input, "aria-valuetext", props.value);
  }
  return { input, update, move, value: () => value };
}

KINDS.slider = (send) => {
  const box = textBox(send);
  const slider = track((value) => {
    box.input.value = value;
    send("value", String(value));
  });
  const frame = field("slider", box.input, box.input, slider.input);
  return {
    el: frame.el,
    update(props) {
      frame.update(props);
      attribute(slider.input, "aria-label", props.label);
      box.show(props);
      slider.update(props, send.busy());
    },
  };
};

KINDS.player = (send) => {
  let props = {};
  let frameRequest = null;
  let touched = false; // Play resumes from where the visitor left off. Otherwise it shows the whole run.
  const slider = track((value) => {
    touched = true;
    send("value", String(value));
  });
  const button = h("button", { type: "button", onclick: () => (frameRequest ? stop() : play()) });
  const marks = h("div", { class: "mx-marks", "aria-hidden": "true" });
  const frame = field("player", slider.input, button, slider.input, marks);
  slider.input.addEventListener("input", stop);

  function face(name, label) {
    button.replaceChildren(icon(name));
    button.setAttribute("aria-label", label);
    button.title = label;
  }
  function stop() {
    cancelAnimationFrame(frameRequest);
    frameRequest = null;
    face("play", "Play");
  }
  function play() {
    const from = touched && slider.value() < props.high ? slider.value() : props.low;
    const started = performance.now();
    face("pause", "Pause");
    (function advance() {
      const { low, high, step = 1, seconds = 4 } = props;
      const at = from + ((high - low) * (performance.now() - started)) / (1000 * seconds);
      slider.move(at >= high ? high : low + step * Math.floor((at - low) / step + 1e-9));
      if (at >= high) stop();
      else frameRequest = requestAnimationFrame(advance);
    })();
  }
  stop();
  return {
    el: frame.el,
    dispose: stop,
    update(latest, changed) {
      props = latest;
      frame.update(props);
      if ("marks" in changed) marks.replaceChildren(...props.marks.map((mark) => h("span", {}, mark)));
      slider.update(props, send.busy() || frameRequest);
    },
  };
};

KINDS.select = (send) => {
  const select = h("select", { onchange: () => send("value", select.value) });
  const frame = field("select", select, select);
  return {
    el: frame.el,
    update(props, changed) {
      frame.update(props);
      if ("options" in changed) {
        select.replaceChildren(...props.options.map(([value, words]) => h("option", { value }, words)));
        if (props.placeholder) select.prepend(h("option", { value: "", disabled: true }, props.placeholder));
      }
      if (!send.busy()) select.value = props.value;
    },
  };
};

const optionGroup = (css, type) => (send) => {
  const name = uniqueId();
  const legend = h("legend");
  const list = h("div");
  const help = h("div", { class: "mx-caption" });
  const message = messageLine();
  const el = h("fieldset", { class: `mx-field mx-${css}` }, legend, list, help, message);
  el.addEventListener("change", () => {
    send("value", [...list.querySelectorAll(":checked")].map((input) => input.value).join(","));
  });
  function option([value, , html]) {
    const words = Object.assign(h("span"), { innerHTML: html }); // Python escaped it.
    return h("label", {}, h("input", { type, name, value }), words);
  }
  return {
    el,
    update(props, changed) {
      writeMarked(legend, props, "label");
      writeMarked(help, props, "help");
      write(message, props.message);
      el.classList.toggle("mx-views", props.label === "View");
      el.classList.toggle("mx-main", Boolean(props.main));
      el.disabled = Boolean(props.disabled);
      if ("options" in changed) list.replaceChildren(...props.options.map(option));
      if (send.busy()) return;
      const chosen = (props.value ?? "").split(",");
      for (const input of list.querySelectorAll("input")) input.checked = chosen.includes(input.value);
    },
  };
};
KINDS.switch = optionGroup("switch", "radio");
KINDS.checks = optionGroup("checks", "checkbox");

KINDS.checkbox = (send) => {
  const input = h("input", { type: "checkbox", onchange: () => send("value", String(input.checked)) });
  const frame = field("checkbox", input);
  frame.el.prepend(input);
  return {
    el: frame.el,
    update(props) {
      frame.update(props);
      if (!send.busy()) input.checked = props.value === "true";
    },
  };
};

KINDS.fold = () => {
  const summary = h("summary");
  return { el: h("details", { class: "mx-fold" }, summary), update: ({ label }) => write(summary, label) };
};
