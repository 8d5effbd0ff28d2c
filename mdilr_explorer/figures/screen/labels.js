// Finds a free place for the label of each curve and reference line of a plot. arrange.js calls it.
// Lengths are pixels from the upper left corner of the plot's frame.

const LABEL_LINE = 15;
const INK_STEP = 4; // Curves are followed in steps of this length.
const MOST_INK = 4000;
const DIRECTIONS = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
// What a place is charged for, from the worst fault to a matter of taste.
const COST = { coveredLabel: 5000, poor: 90, coveredInk: 30, strangerCloser: 25, perLine: 4, perGap: 0.8, leftEnd: 6 };

// The points of a line at even steps, as far as they lie within the frame.
function traced(corners, width, height, joined) {
  const inside = ([x, y]) => x >= -1 && x <= width + 1 && y >= -1 && y <= height + 1;
  const points = [];
  corners.forEach(([x, y], k) => {
    if (inside([x, y])) points.push([x, y]);
    const [nextX, nextY] = (joined && corners[k + 1]) || [NaN, NaN];
    // An extrapolation can end a thousand frames away, so only the part at the frame's height is followed.
    const [enter, leave] = y === nextY ? [0, 1] : [-y / (nextY - y), (height - y) / (nextY - y)].sort((a, b) => a - b);
    const stride = INK_STEP / Math.hypot(nextX - x, nextY - y);
    for (let t = Math.max(enter, 0) + stride, count = 0; t < Math.min(leave, 1) && count < MOST_INK; t += stride, count += 1) {
      const point = [x + t * (nextX - x), y + t * (nextY - y)];
      if (inside(point)) points.push(point);
    }
  });
  return points;
}

const evenly = (items, most) => items.filter((_, k) => k % Math.ceil(items.length / most) === 0 || k === items.length - 1);
const distanceTo = (box, [x, y]) => Math.hypot(Math.max(box.left - x, 0, x - box.right), Math.max(box.top - y, 0, y - box.bottom));
const overlap = (one, other) => one.left < other.right + 6 && other.left < one.right + 6 && one.top < other.bottom + 2 && other.top < one.bottom + 2;

// Counts the points within any box in constant time, from a table of running sums.
function inkCounter(points, width, height) {
  const cell = 2;
  const [columns, rows] = [width, height].map((length) => Math.ceil(length / cell) + 2);
  const index = (at, count) => Math.min(Math.max(Math.round(at / cell), 0), count - 1);
  const sums = new Int32Array(columns * rows);
  for (const [x, y] of points) sums[index(y + cell, rows) * columns + index(x + cell, columns)] += 1;
  for (let row = 0; row < rows; row += 1) {
    for (let column = 0, along = 0; column < columns; column += 1) {
      along += sums[row * columns + column];
      sums[row * columns + column] = along + (row ? sums[(row - 1) * columns + column] : 0);
    }
  }
  const upTo = (x, y) => sums[index(y, rows) * columns + index(x, columns)];
  return ({ left, top, right, bottom }, margin) => {
    const [x0, y0, x1, y1] = [left - margin, top - margin, right + margin + cell, bottom + margin + cell];
    return upTo(x1, y1) - upTo(x0, y1) - upTo(x1, y0) + upTo(x0, y0);
  };
}

function* placesFor(label, width, height) {
  for (const anchor of evenly(label.points, 30)) {
    for (const { lines, wide } of label.shapes) {
      const tall = lines.length * LABEL_LINE;
      for (const gap of label.reference ? [4, 9] : [6, 13, 24]) {
        for (const [across, down] of DIRECTIONS) {
          // A label that would stick out of the frame slides back into it.
          const left = Math.max(3, Math.min(anchor[0] + across * (gap + wide / 2) - wide / 2, width - wide));
          const top = Math.max(0, Math.min(anchor[1] + down * (gap + tall / 2) - tall / 2, height - tall - 1));
          yield { anchor, lines, gap, left, top, right: left + wide, bottom: top + tall };
        }
      }
    }
  }
}

/**
 * `strokes` are `{corners, joined, radius?, shapes?, reference?}`: all that is drawn, with the `radius` of
 * its markers, and `shapes` if it has a label. A shape is one way to break the label, `{lines, wide}`.
 * Returns `[stroke, place]` pairs.
 */
function placeLabels(strokes, width, height) {
  const drawn = strokes.map((stroke) => ({ ...stroke, points: traced(stroke.corners, width, height, stroke.joined) }));
  const rims = ({ corners, radius }) =>
    radius ? traced(corners, width, height, false).flatMap(([x, y]) => DIRECTIONS.map(([dx, dy]) => [x + dx * radius, y + dy * radius])) : [];
  const inkIn = inkCounter(drawn.flatMap((stroke) => [...stroke.points, ...rims(stroke)]), width, height);
  const labels = drawn.filter((stroke) => stroke.shapes && stroke.points.length);
  // Short curves have the fewest places to choose from, and a reference line can take what is left.
  labels.sort((one, other) => (one.reference ?? 0) - (other.reference ?? 0) || one.points.length - other.points.length);
  const placed = new Map();
  const choose = (label) => {
    const taken = [...placed].filter(([other]) => other !== label).map(([, place]) => place);
    const strangers = labels.filter((other) => other !== label && !other.reference).flatMap((other) => evenly(other.points, 80));
    let best = { cost: Infinity };
    for (const place of placesFor(label, width, height)) {
      let cost = COST.coveredInk * inkIn(place, label.reference ? 0 : 2) + COST.perLine * place.lines.length + COST.perGap * place.gap;
      cost += COST.leftEnd * (label.reference ? place.left / width : 1 - place.anchor[0] / width);
      cost += COST.coveredLabel * taken.filter((other) => overlap(place, other)).length;
      if (cost >= best.cost) continue;
      const near = distanceTo(place, place.anchor) + 4;
      if (strangers.some((point) => distanceTo(place, point) < near)) cost += COST.strangerCloser;
      if (cost < best.cost) best = { ...place, cost };
    }
    placed.set(label, best);
  };
  labels.forEach(choose);
  // An early label may hold the only good place for a later one, so a badly placed label gets the first choice.
  const total = () => [...placed.values()].reduce((sum, { cost }) => sum + cost, 0);
  for (const label of labels.filter((label) => placed.get(label).cost > COST.poor).slice(0, 3)) {
    const [before, cost] = [[...placed], total()];
    placed.clear();
    [label, ...labels.filter((other) => other !== label)].forEach(choose);
    if (total() >= cost) for (const [other, place] of before) placed.set(other, place);
  }
  return [...placed];
}
