// Reads the recordings of a saved page. widgets/offline/archive.py describes their format.

function decodeBase64(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function openArchive(compressed) {
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const records = { B: [], J: [] };
  for (let at = 0; at < bytes.length; ) {
    const end = at + 5 + new DataView(bytes.buffer).getUint32(at + 1);
    records[String.fromCharCode(bytes[at])].push(bytes.subarray(at + 5, end));
    at = end;
  }
  const parse = (record) => JSON.parse(new TextDecoder().decode(record));
  const parts = new Map();
  // A part is the same object wherever it occurs, so comparing two frames is quick.
  function resolve(value) {
    if (Array.isArray(value)) return value.map(resolve);
    if (value === null || typeof value !== "object") return value;
    if ("$buffer" in value) return new Float64Array(records.B[value.$buffer].slice().buffer);
    if (!("$part" in value)) return mapValues(value, resolve);
    if (!parts.has(value.$part)) parts.set(value.$part, resolve(parse(records.J[value.$part])));
    return parts.get(value.$part);
  }
  return { page: parse(records.J.at(-1)), resolve };
}

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([key, item]) => [key, change(item, key)]));

// The figure `from`, with its points and its axes' ranges a `share` of the way to those of `to`.
function tween(from, to, share) {
  const sameShape = (trace, k) => trace.meta.role === to.data[k].meta.role && trace.x?.length === to.data[k].x?.length;
  if (from.data.length !== to.data.length || !from.data.every(sameShape)) return from;
  function blend(one, other, key) {
    if (one === other || !one || !other || typeof one !== "object") return one;
    if (!Array.isArray(one) && !ArrayBuffer.isView(one)) return mapValues(one, (item, name) => blend(item, other[name], name));
    if (one.length !== other.length) return one;
    if (key === "data") return one.map((trace, k) => blend(trace, other[k]));
    const moves = key === "range" || (ArrayBuffer.isView(one) && ["x", "y", "z"].includes(key));
    return moves ? one.map((at, i) => at + share * (other[i] - at)) : one;
  }
  return blend(from, to);
}

const LONGEST_DIAGONAL = 1.75; // of a 3-D box, in a scene that is two units tall

// The figure as the reader has zoomed and turned it. `zoom` and `turn` are the events of figure.js.
function adjusted(spec, { zoom = {}, turn }) {
  const layout = { ...spec.layout };
  layout.meta.plots.forEach(({ suffix, scene }, index) => {
    for (const name of "xy") {
      const [axis, range] = [`${name}axis${suffix}`, zoom[`${index}${name}`]];
      if (range) layout[axis] = { ...layout[axis], range };
    }
    if (!scene || !turn) return;
    const { camera, aspectratio } = layout[`scene${suffix}`];
    const centre = vector(camera.center);
    const distance = Math.hypot(...vector(camera.eye).map((part, i) => part - centre[i]));
    const [around, up] = [turn.azimuth, Math.max(-89, Math.min(89, turn.elevation))].map((angle) => (angle * Math.PI) / 180);
    const direction = [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
    const [x, y, z] = direction.map((part, i) => centre[i] + distance * part);
    // Python fitted the box to the recorded viewpoint. From any other it fits if its diagonal does.
    const shrink = Math.min(1, LONGEST_DIAGONAL / Math.hypot(...vector(aspectratio)));
    const turned = { camera: { ...camera, eye: { x, y, z } }, aspectratio: mapValues(aspectratio, (side) => side * shrink) };
    layout[`scene${suffix}`] = { ...layout[`scene${suffix}`], ...turned };
  });
  return { ...spec, layout };
}

function* nodesOf(node) {
  yield node;
  for (const child of node.children) yield* nodesOf(child);
}

// The nodes, by id, of a film at a position of its animation. Between two frames the figures are tweened.
function nodesAt(film, position, resolve) {
  const after = film.findIndex(([at]) => at >= position);
  const around = after < 0 ? [film.at(-1)] : film.slice(Math.max(0, after - 1), after + 1);
  const [near, far = near] = around.sort(([one], [other]) => Math.abs(one - position) - Math.abs(other - position));
  const [nodes, others] = [near, far].map(([, frame]) => new Map([...nodesOf(resolve(frame))].map((node) => [node.id, node])));
  const specOf = (node) => (!hasWebGL() && node?.flat_spec) || node?.spec;
  const player = [...nodes.values()].find((node) => node.kind === "player");
  const glides = player?.step < 1 && far !== near && position !== near[0];
  for (const [id, node] of nodes) {
    if (node === player) nodes.set(id, { ...node, value: String(glides ? position : near[0]) });
    if (!node.spec) continue;
    const [from, to] = [specOf(node), specOf(others.get(id))];
    const spec = glides && to ? tween(from, to, (position - near[0]) / (far[0] - near[0])) : from;
    nodes.set(id, { ...node, spec, flat_spec: null });
  }
  return nodes;
}
