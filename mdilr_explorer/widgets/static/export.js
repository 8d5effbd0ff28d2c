// The Export dialog. widgets/ui/export.py checks what it sends.

const FORMATS = { svg: "SVG", pdf: "PDF", png: "PNG", eps: "EPS", tex: "TikZ (.tex)", html: "HTML, works offline", gif: "GIF animation" };
const STYLES = { paper: "Paper", greyscale: "Greyscale", slides: "Slides" };

function exportDialog(send) {
  const options = (words) => Object.entries(words).map(([value, text]) => h("option", { value }, text));
  const select = (name, words) => h("select", { name }, ...options(words));
  const number = (name) => h("input", { name, inputmode: "decimal", placeholder: "automatic", autocomplete: "off" });
  function labelled(label, input, css = "") {
    input.id = uniqueId();
    return h("div", { class: `mx-field ${css}` }, h("label", { for: input.id }, label), input);
  }
  const format = select("format", FORMATS);
  const dpi = number("dpi");
  const labels = h("input", { type: "checkbox", name: "labels" });
  const bare = h("input", { type: "checkbox", name: "bare" });
  const math = h("input", { type: "checkbox", name: "math" });
  const message = messageLine();
  const cautions = h("div", { class: "mx-caution mx-wide", role: "alert" });
  const status = h("span", { class: "mx-caption", role: "status" });
  const form = h(
    "form",
    { class: "mx-form", onsubmit: submit },
    labelled("Format", format),
    labelled("Style", select("style", STYLES)),
    labelled("Width", number("width")),
    labelled("Unit", select("unit", { cm: "cm", in: "inches" })),
    labelled("Font size, pt", number("font_size")),
    labelled("Marker size, pt", number("marker_size")),
    labelled("Title", h("input", { name: "title", autocomplete: "off" }), "mx-wide"),
    labelled("Typeset the title's TeX, as in $L^\\perp$", math, "mx-checkbox mx-wide"),
    labelled("Dots per inch", dpi),
    labelled("Label the points", labels, "mx-checkbox"),
    labelled("Bare, for a journal: no heading, legend or note", bare, "mx-checkbox mx-wide"),
    message,
    cautions,
    h(
      "div",
      { class: "mx-actions" },
      status,
      h("button", { type: "button", onclick: () => el.close() }, "Close"),
      h("button", { type: "submit", class: "mx-primary" }, "Download"),
    ),
  );
  const el = dialogBox(h("h2", {}, "Export this figure"), form);
  const offerDpi = () => (dpi.disabled = !["png", "gif"].includes(format.value));
  format.addEventListener("change", offerDpi);

  let waiting = false;
  function submit(event) {
    event.preventDefault();
    if (waiting) return;
    waiting = true;
    write(status, "Drawing…");
    write(message, "");
    write(cautions, "");
    send("export", { ...Object.fromEntries(new FormData(form)), labels: labels.checked, bare: bare.checked, math: math.checked });
  }
  return {
    el,
    open({ animated }) {
      format.querySelector("[value=gif]").disabled = !animated;
      if (format.value === "gif" && !animated) format.value = "svg";
      offerDpi();
      write(message, "");
      write(cautions, "");
      el.showModal();
    },
    update(props) {
      if (!waiting || send.busy()) return;
      waiting = false;
      write(status, "");
      write(message, props.message);
      if (props.message) return;
      if (props.cautions) write(cautions, `The file is saved. ${props.cautions}`);
      else el.close();
    },
  };
}
