// Shows the definition of a glossary term on hover, on a tap and on keyboard focus. See widgets/ui/markup.py.

function defineTerms(container, signal) {
  // A popover lies above everything, and no scrolling box clips it.
  const tip = h("div", { class: "mx-definition", role: "tooltip", popover: "manual", id: uniqueId(), hidden: true });
  let current = null;
  function show(term) {
    if (term === current) return;
    current?.removeAttribute("aria-describedby");
    current = term;
    tip.hidden = !term;
    if (!term) return;
    container.append(tip);
    tip.innerHTML = term.dataset.definition; // Python escaped it.
    term.setAttribute("aria-describedby", tip.id);
    tip.showPopover?.();
    place();
  }
  function place() {
    const [word] = current.getClientRects();
    if (!word) return show(null);
    const { width, height } = tip.getBoundingClientRect();
    const fitsBelow = word.bottom + height + 12 < innerHeight;
    tip.style.left = `${Math.max(8, Math.min(word.left, document.documentElement.clientWidth - width - 8))}px`;
    tip.style.top = `${fitsBelow ? word.bottom + 6 : word.top - height - 6}px`;
  }
  const termAt = (event) => event.target.closest?.(".mx-term") ?? null;
  const on = (name, handle) => container.addEventListener(name, handle, { signal, capture: true });
  on("pointerover", (event) => event.pointerType === "mouse" && show(termAt(event)));
  on("pointerleave", (event) => event.pointerType === "mouse" && event.target === container && show(null));
  on("click", (event) => show(termAt(event)));
  on("focusin", (event) => show(termAt(event)));
  on("focusout", () => show(null));
  on("keydown", (event) => event.key === "Escape" && show(null));
  addEventListener("scroll", () => current && place(), { signal, capture: true });
  // A term that Python has replaced takes its definition with it.
  return () => current && !current.isConnected && show(null);
}
