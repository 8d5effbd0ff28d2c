// A bare page shows one figure and its slider, and fills whatever frame it is given. parts/bare.css hides the rest.

const SMALLEST_TYPE = 5; // pixels

// The height that the sliders and the line under the figure leave for its plots.
function bareHeight(container) {
  const figure = [...container.querySelectorAll(".mx-figure")].find((el) => el.offsetHeight);
  // room.js ignores a change of up to 6 pixels.
  return figure ? figure.clientHeight - figure.querySelector(".mx-under").offsetHeight - 6 : null;
}

// As `arrange`, but the figure never passes `height`. All its lengths follow the size of its type, so that shrinks.
function arrangeWithin(spec, width, height) {
  for (let size = spec.layout.font.size; ; size -= 0.5) {
    const arranged = arrange({ ...spec, layout: { ...spec.layout, font: { ...spec.layout.font, size } } }, width, height, true);
    if (arranged.layout.height <= height + 1 || size <= SMALLEST_TYPE) return arranged;
  }
}
