// The page's numbers, and the strokes that every picture is made of. Text is only ever set as text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const numbers = (text) => new Float64Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const times = [...numbers(data.times)];

function vectors(text) {
  const values = numbers(text);
  return times.map((_, n) => [...values.subarray(3 * n, 3 * n + 3)]);
}

const runs = data.runs.map(({ r, v, phis, ...rest }) => ({ ...rest, r: vectors(r), v: vectors(v), phis: phis.map(vectors) }));

/** The mean number of frames in which the body goes once round, or else all of them. */
function framesInRevolution(run) {
  run.swept ??= run.r.slice(1).reduce((sum, r, n) => sum + Math.atan2(norm(cross(run.r[n], r)), dot(run.r[n], r)), 0);
  return Math.round(times.length / Math.max(1, run.swept / TURN));
}

/** g = v − sΦ at one frame, with the Φ of the gauge numbered k. */
const conicVelocity = (run, frame, k, s) => (s ? plus(run.v[frame], run.phis[k][frame], -s) : run.v[frame]);

/** The name and the value of the largest unit under `size`. */
function unitFor(size, kind) {
  const ladder = data.units[kind] ?? [["", 1]];
  return ladder.findLast(([, value]) => value <= Math.abs(size)) ?? ladder[0];
}

function shortNumber(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  return (rounded && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e6) ? rounded.toExponential() : `${rounded}`).replaceAll("-", "−");
}

function readable(value, kind, digits = 3) {
  const [name, size] = unitFor(value, kind);
  return value ? `${shortNumber(value / size, digits)} ${name}`.trim() : "0";
}

const timesOver = (factor) => `${factor.toLocaleString("en")} times`;

/** The colour that lies the fraction s of the way between two. */
function blend(from, to, s) {
  const channel = (colour, k) => parseInt(colour.slice(k, k + 2), 16);
  return `rgb(${[1, 3, 5].map((k) => Math.round(channel(from, k) * (1 - s) + channel(to, k) * s))})`;
}

function add(parent, tag, attributes = {}) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  return node;
}

/** Empty a picture, and give it with its size in pixels. */
function blank(id) {
  const [svg, { width, height }] = [byId(id), byId(id).getBoundingClientRect()];
  svg.replaceChildren();
  return [add(svg, "g", { "font-family": "system-ui, sans-serif", "font-size": 13 }), width, height];
}

/** A line through points in pixels. A null lifts the pen. */
function line(parent, points, { name, colour = "#000", width = 1, dashes = [], fill = "none" }) {
  const d = points.map((point, n) => (point ? `${points[n - 1] ? "L" : "M"}${point[0].toFixed(2)},${point[1].toFixed(2)}` : "")).join("");
  const pattern = dashes.map((length) => 2 * length).join(" ") || undefined;
  add(parent, "path", { "data-name": name, d, fill, stroke: colour, "stroke-width": width, "stroke-dasharray": pattern, "stroke-linejoin": "round" });
}

function write(parent, text, [x, y], { colour = "#222", anchor = "start", size, bold } = {}) {
  const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
  const font = { "text-anchor": anchor, "dominant-baseline": "central", "font-size": size, "font-weight": bold && "bold" };
  return Object.assign(add(parent, "text", { x, y, fill: colour, ...halo, ...font }), { textContent: text });
}

const spot = (parent, [cx, cy], r, fill, name) => add(parent, "circle", { cx, cy, r, fill, "data-name": name });

/** The label stands to the right of the shaft (side 1), to its left (−1), or beyond the tip (0). */
function arrow(parent, tail, tip, { name, label = name, colour = "#000", side = 0, width = 2.4 }) {
  const shaft = plus(tip, tail, -1);
  if (norm(shaft) < 3) return;
  const [along, head] = [direction(shaft), Math.min(12, 0.6 * norm(shaft))];
  const [right, neck] = [[-along[1], along[0]], plus(tip, along, -head)];
  line(parent, [tail, neck, null, tip], { name, colour, width });
  line(parent, [tip, plus(neck, right, 0.38 * head), plus(neck, right, -0.38 * head), tip], { colour, fill: colour });
  const place = side ? plus(plus(tail, shaft, 0.55), right, 13 * side) : plus(tip, along, 12);
  if (label) write(parent, label, place, { colour, anchor: "middle", size: label.length > 2 ? 13 : 16, bold: true });
}
