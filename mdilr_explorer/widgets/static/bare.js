// A bare page shows one figure and its slider, and fills whatever frame it is given. parts/bare.css hides the rest.

const SMALLEST_SCALE = 0.3;
const LENGTHS = ["size", "standoff", "ticklen"]; // of type, markers and gaps, by plotly's names

// The height that the sliders and the line under the figure leave for its plots.
function bareHeight(container) {
  const figure = [...container.querySelectorAll(".mx-figure")].find((el) => el.offsetHeight);
  // room.js ignores a change of up to 6 pixels.
  return figure ? figure.clientHeight - figure.querySelector(".mx-under").offsetHeight - 6 : null;
}

function scaled(value, scale) {
  if (Array.isArray(value)) return value.map((item) => scaled(item, scale));
  if (value?.constructor !== Object) return value;
  const part = (key, item) => (LENGTHS.includes(key) && typeof item === "number" ? item * scale : key === "meta" ? item : scaled(item, scale));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, part(key, item)]));
}

// As `arrange`, but the figure never passes `height`. If need be, its type and markers shrink with its plots.
function arrangeWithin(spec, width, height) {
  for (let scale = 1; ; scale -= 0.04) {
    const arranged = arrange(scale === 1 ? spec : scaled(spec, scale), width, height, true);
    if (arranged.layout.height <= height + 1 || scale <= SMALLEST_SCALE) return arranged;
  }
}
