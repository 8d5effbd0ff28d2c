// Helpers for all the scripts. They are joined into one module, in the order that widgets/explorer.py gives.

// kind -> function(send, page) -> {el, update(props, changed), slot?, dispose?}. See widgets/ui/elements.py.
const KINDS = {};

function h(tag, attributes = {}, ...children) {
  const el = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) el.addEventListener(name.slice(2), value);
    else attribute(el, name, value);
  }
  el.append(...children);
  return el;
}

function attribute(el, name, value) {
  if (value === null || value === undefined || value === false) el.removeAttribute(name);
  else if (el.getAttribute(name) !== String(value)) el.setAttribute(name, value === true ? "" : value);
}

function write(el, text) {
  if (el.textContent !== (text ?? "")) el.textContent = text ?? "";
}

// A prop that may have markup: Python sends it as plain text and, if it has marks, also as escaped HTML.
function writeMarked(el, props, name) {
  const html = props[`${name}_html`];
  const content = html ?? props[name] ?? "";
  if (el.writtenContent === content) return false;
  el.writtenContent = content;
  el[html ? "innerHTML" : "textContent"] = content;
  return true;
}

// Sets 20^1000, n^(1/d) and z_2 as in print. Their signs stay, unseen, so that copied text keeps its meaning.
function setScripts(el) {
  const script = /(?<=[\w)])(\^|(?<=\b[xz])_)(\([^()^]{1,9}\)|-?\d+(?:\.\d+)?|[a-zN])(?![\w^[(]|\.\d)/;
  const unseen = (text) => h("span", { class: "mx-sign" }, text);
  const walker = document.createTreeWalker(el, NodeFilter.SHOW_TEXT);
  const nodes = [];
  while (walker.nextNode()) if (!walker.currentNode.parentElement.closest(".mx-inline, math, code")) nodes.push(walker.currentNode);
  for (const node of nodes.filter(({ data }) => script.test(data))) {
    const [first, ...rest] = node.data.split(script);
    const parts = [first];
    for (let i = 0; i < rest.length; i += 3) {
      const [, open, inner, close] = /^(\(?)(.*?)(\)?)$/.exec(rest[i + 1]);
      parts.push(h(rest[i] === "^" ? "sup" : "sub", {}, unseen(rest[i] + open), inner, unseen(close)), rest[i + 2]);
    }
    node.replaceWith(...parts);
  }
}

const uniqueId = () => `mx-${Math.random().toString(36).slice(2)}`;

const messageLine = () => h("div", { class: "mx-message", role: "alert", id: uniqueId() });

const ICONS = {
  play: "M4 2.5v11l9-5.5z",
  pause: "M3.5 2.5h3.2v11H3.5zM9.3 2.5h3.2v11H9.3z",
  more: "M1 6.5h3v3H1zM6.5 6.5h3v3h-3zM12 6.5h3v3h-3z",
  moon: "M6.2 1.6a6.6 6.6 0 1 0 8.2 8.2A5.6 5.6 0 0 1 6.2 1.6z",
};

function icon(name) {
  const span = h("span", { class: "mx-icon", "aria-hidden": "true" });
  span.innerHTML = `<svg viewBox="0 0 16 16"><path fill="currentColor" d="${ICONS[name]}"/></svg>`;
  return span;
}

// A modal dialog: the browser holds the focus inside, closes it on Escape, and gives the focus back.
function dialogBox(title, ...children) {
  title.id = uniqueId();
  const dialog = h("dialog", { class: "mx-dialog", "aria-labelledby": title.id }, h("div", {}, title, ...children));
  dialog.addEventListener("pointerdown", (event) => event.target === dialog && dialog.close());
  return dialog;
}

// The style `field-sizing` lets a box grow with its text. Where a browser lacks it, as WebKit does, this stands in.
function growWithText(box) {
  if (box.tagName !== "TEXTAREA" || CSS.supports("field-sizing", "content")) return;
  box.rows = 1;
  box.style.height = "auto";
  if (box.scrollHeight) box.style.height = `${box.scrollHeight + box.offsetHeight - box.clientHeight}px`;
}

function saveFile(name, bytes) {
  const url = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
