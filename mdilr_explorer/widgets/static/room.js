// On a page of its own, the figures take the height that the rest of the panel leaves in the window.

const NARROW = 720; // as in narrow.css: the page is then one column, and scrolls
const MARGIN = 12;
const LONG_TABLE = 300;
const FIRST_ROWS = 0.15; // of the window's height

function makeRoom(container, fillsWindow) {
  const redraws = new Set();
  let height = null;

  // What the figures may take: the window, less all that stands above and below them in their column.
  function freeHeight() {
    if (container.querySelector(".mx-bare")) return bareHeight(container);
    const content = fillsWindow && container.clientWidth > NARROW && container.querySelector(".mx-content");
    const boxes = [...(content ? content.querySelectorAll(".mx-canvas") : [])].map((el) => el.getBoundingClientRect());
    if (!boxes.length) return null;
    const rows = new Map(); // Figures that begin at about the same height stand side by side.
    for (const { top, height: tall } of boxes) {
      const row = [...rows.keys()].find((other) => Math.abs(other - top) < 80) ?? top;
      rows.set(row, Math.max(tall, rows.get(row) ?? 0));
    }
    const taken = [...rows.values()].reduce((sum, tall) => sum + tall);
    // A long table shows its first rows. The rest is scrolled to, and must not squeeze the figures above it.
    const longTable = [...content.querySelectorAll(".mx-table")].find((el) => el.offsetHeight > LONG_TABLE);
    const end = longTable ? longTable.getBoundingClientRect().top + FIRST_ROWS * container.clientHeight : content.getBoundingClientRect().bottom;
    const bottom = end - container.getBoundingClientRect().top + container.scrollTop;
    return (container.clientHeight - MARGIN - (bottom - taken)) / rows.size;
  }

  // Unless `afresh`, a figure does not grow by a line or two, or it would jump whenever a note comes and goes.
  function measure(afresh) {
    const free = freeHeight();
    const keep = free !== null && height !== null && free > height - 6 && free < height + (afresh ? 6 : 60);
    if (keep || free === height) return;
    height = free;
    for (const redraw of redraws) redraw();
  }

  // The height is null where the page scrolls anyway, as in a notebook or on a phone.
  return { redraws, measure, height: () => height };
}
