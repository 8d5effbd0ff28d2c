// For figure.js: turning a 3-D plot with a finger, and keeping Python informed of a drag.

const RADIANS_A_PIXEL = 0.01;
const STEEPEST = (89 * Math.PI) / 180;

// A camera's azimuth and elevation, in radians, and its distance.
function anglesOf({ eye, center }) {
  const [x, y, z] = vector(eye).map((part, i) => part - vector(center)[i]);
  return [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y)), Math.hypot(x, y, z)];
}

function turnedBy(camera, around, up) {
  const [azimuth, elevation, distance] = anglesOf(camera);
  const [turn, rise] = [azimuth + around, clamp(elevation + up, -STEEPEST, STEEPEST)];
  const level = distance * Math.cos(rise);
  return { ...camera, eye: { x: level * Math.cos(turn), y: level * Math.sin(turn), z: distance * Math.sin(rise) } };
}

// Plotly would take every touch on a 3-D plot, and the page could not be scrolled past it. Here a swipe that starts
// sideways turns the plot, and the browser keeps one that starts up or down, in which case `onTurning` gets null.
function turnByFinger(plot, onTurned, onTurning) {
  let finger = null;
  const isOurs = (event) => event.pointerId === finger?.start.pointerId;
  plot.addEventListener("pointerdown", (event) => {
    const solid = event.pointerType === "touch" && plot.layout.meta.plots.find(({ scene }) => scene);
    if (solid && !finger) finger = { start: event, before: plot.layout[`scene${solid.suffix}`].camera };
  });
  plot.addEventListener("pointermove", (event) => {
    if (!isOurs(event)) return;
    const [across, down] = ["clientX", "clientY"].map((axis) => (event[axis] - finger.start[axis]) * RADIANS_A_PIXEL);
    onTurning((finger.camera = turnedBy(finger.before, -across, down)));
  });
  plot.addEventListener("pointerup", (event) => {
    if (!isOurs(event)) return;
    if (finger.camera) onTurned(finger.camera);
    finger = null;
  });
  plot.addEventListener("pointercancel", (event) => isOurs(event) && onTurning((finger = null)));
  const keepFromPlotly = (event) => finger && event.stopPropagation();
  for (const type of ["touchstart", "touchmove"]) plot.addEventListener(type, keepFromPlotly, { capture: true, passive: true });
}

// Python's answer to a drag redraws the plot, which halts the handle. So the next is asked for only after a rest this many times as long.
const REST_PER_REDRAW = 5;
const [LEAST_REST_MS, MOST_REST_MS] = [120, 2000];
// A panel that answers a drag from its worker has this long, before the handle goes back.
const WORKER_MS = 3000;

// Tells Python where a handle is, and releases the handle once Python's figure has caught up with it.
function makeDragReporter(send, handles) {
  let unsent = null;
  let caughtUp = true;
  let restsUntil = 0;
  let timer;
  function proceed() {
    clearTimeout(timer);
    if (send.busy()) return;
    const rest = handles.isHeld() ? restsUntil - performance.now() : 0;
    if (unsent && rest > 0) timer = setTimeout(proceed, rest);
    else if (unsent) {
      send("drag", unsent);
      [unsent, caughtUp] = [null, false];
    } else if (handles.isHeld()) return;
    else if (caughtUp) handles.release();
    else timer = setTimeout(handles.release, WORKER_MS);
  }
  return {
    proceed,
    report(drag) {
      unsent = drag;
      proceed();
    },
    heard(isNewFigure) {
      caughtUp ||= isNewFigure;
      restsUntil = Math.max(restsUntil, performance.now() + LEAST_REST_MS);
      proceed();
    },
    painted: (milliseconds) => (restsUntil = performance.now() + clamp(REST_PER_REDRAW * milliseconds, LEAST_REST_MS, MOST_REST_MS)),
  };
}
