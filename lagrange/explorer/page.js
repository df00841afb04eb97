"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// ---- The numbers

function rows(text, width, Kind = Float64Array) {
  const values = new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  return Array.from({ length: values.length / width }, (_, k) => [...values.subarray(k * width, (k + 1) * width)]);
}

const times = rows(data.times, 1).map(([t]) => t / data.units.time[1]);
const runs = data.runs.map((run) => ({
  ...run,
  position: rows(run.position, 3, Float32Array),
  velocity: rows(run.velocity, 3),
  gauges: run.gauges.map((gauge) => ({ phi: rows(gauge.phi, 3), elements: rows(gauge.elements, 6) })),
}));

// ---- Geometry

const ORIGIN = [0, 0, 0];
const scaled = (a, factor) => a.map((x) => x * factor);
const plus = (a, b, factor = 1) => a.map((x, k) => x + factor * b[k]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const norm = (a) => Math.hypot(...a);
const direction = (a) => scaled(a, 1 / (norm(a) || 1));

/** The conic with the angular momentum L and the Hamilton vector u, from the body round to it again. */
function conic(r, L, u, reach) {
  const [radial, transverse] = [direction(r), direction(cross(L, r))];
  const [p, eccentricity] = [dot(L, L) / data.mu, scaled(cross(u, L), 1 / data.mu)];
  return Array.from({ length: 361 }, (_, degrees) => {
    const angle = (degrees * Math.PI) / 180;
    const outwards = plus(scaled(radial, Math.cos(angle)), transverse, Math.sin(angle));
    const distance = p / (1 + dot(eccentricity, outwards));
    return distance > 0 && distance < 3 * reach ? scaled(outwards, distance) : null;
  });
}

// ---- The orbit

const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);

function curve(id, points, colour, width, more = {}) {
  const [x, y, z] = [0, 1, 2].map((k) => points.map((point) => point && point[k] / data.units.length[1]));
  return { type: "scatter3d", mode: "lines", meta: id, x, y, z, line: { color: colour, width }, hoverinfo: "skip", ...more };
}

/** The barbs lie across `normal`. An arrow too short to see has no label. */
function arrow(id, label, from, along, normal, colour, reach) {
  const place = { v: 0.8, g: 0.45, Φ: 0.5 }[label] ?? 1;
  const [tip, barb] = [plus(from, along), Math.min(0.05 * reach, norm(along) / 3)];
  const [back, side] = [plus(tip, direction(along), -barb), direction(cross(along, normal))];
  const points = [from, plus(from, along, place), tip, plus(back, side, barb / 2), null, tip, plus(back, side, -barb / 2)];
  const text = points.map((_, k) => (k === 1 && norm(along) > 0.02 * reach ? `<b>${label}</b>` : ""));
  return curve(id, points, colour, 5, { mode: "lines+text", text, textfont: { color: colour, size: 15 } });
}

function orbitTraces({ run, frame, shown }) {
  const [r, v, reach] = [run.position[frame * data.between], run.velocity[frame], run.reach];
  const perSpeed = (0.55 * reach) / Math.max(...run.velocity.map(norm));
  const perMomentum = (0.6 * reach) / Math.sqrt(data.mu * reach);
  const velocities = byId("velocities").checked;
  const traces = [
    curve("path", run.position.slice(frame * data.between), "#d0d0d0", 2),
    curve("travelled", run.position.slice(0, frame * data.between + 1), "#000", 6),
    curve("bodies", [ORIGIN, r], "#000", 1, { mode: "markers", marker: { color: ["#888", "#000"], size: [18, 13], opacity: 1 } }),
  ];
  if (velocities) traces.push(arrow("v", "v", r, scaled(v, perSpeed), cross(r, v), "#000", reach));
  for (const k of shown) {
    const [{ colour }, phi] = [data.gauges[k], run.gauges[k].phi[frame]];
    const g = plus(v, phi, -1);
    const L = cross(r, g);
    const u = plus(g, cross(L, direction(r)), -data.mu / dot(L, L));
    traces.push(curve(`conic ${k}`, conic(r, L, u, reach), colour, 4));
    if (velocities && norm(phi) * perSpeed > 1e-3 * reach) {
      traces.push(arrow(`g ${k}`, "g", r, scaled(g, perSpeed), L, colour, reach));
      traces.push(arrow(`phi ${k}`, "Φ", plus(r, g, perSpeed), scaled(phi, perSpeed), L, colour, reach));
    }
    if (byId("vectors").checked) {
      traces.push(arrow(`L ${k}`, k === shown[0] ? "L" : "", ORIGIN, scaled(L, perMomentum), u, colour, reach));
      traces.push(arrow(`u ${k}`, k === shown[0] ? "u" : "", ORIGIN, scaled(u, perSpeed), L, colour, reach));
    }
  }
  return traces;
}

/** The first view is from obliquely above the plane of the orbit. */
function firstCamera() {
  const { position, velocity } = runs[data.own];
  const normal = direction(cross(position[0], velocity[0]));
  const above = scaled(normal, normal[2] < 0 ? -1 : 1);
  const eye = direction(plus(plus(above, direction(position[0]), 0.55), direction(cross(above, position[0])), -0.65));
  return { eye: { x: 1.3 * eye[0], y: 1.3 * eye[1], z: 1.3 * eye[2] } };
}

function drawOrbit(view) {
  const edge = (1.2 * view.run.reach) / data.units.length[1];
  const axis = (name) => ({
    title: { text: withUnit(name, data.units.length[0]) },
    range: [-edge, edge],
    showspikes: false,
    nticks: 5,
    color: "#888",
    zerolinecolor: "#ddd",
  });
  const camera = byId("orbit")._fullLayout?.scene?._scene?.getCamera() ?? firstCamera();
  const scene = { xaxis: axis("x"), yaxis: axis("y"), zaxis: axis("z"), aspectmode: "cube", camera };
  return Plotly.react("orbit", orbitTraces(view), { scene, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } }, OPTIONS);
}

// ---- The elements

const DEGREE = ["deg", Math.PI / 180];
const PANELS = [["a", data.units.length], ["e", ["", 1]], ["i", DEGREE], ["Ω", DEGREE], ["ω", DEGREE], ["M", DEGREE]];
const OPTIONS = { responsive: true, displayModeBar: false };

function elementCurve(run, k, panel) {
  const [own, first] = [k, 0].map((gauge) => run.gauges[gauge].elements.map((row) => row[panel]));
  const turns = panel > 2 ? 2 * Math.PI * Math.round((own[0] - first[0]) / (2 * Math.PI)) : 0;
  return own.map((value, n) => (value - turns - (byId("differences").checked ? first[n] : 0)) / PANELS[panel][1][1]);
}

function drawElements({ run, frame, shown }) {
  const traces = [];
  const layout = {
    grid: { rows: 3, columns: 2, pattern: "independent", xgap: 0.3, ygap: 0.3 },
    margin: { l: 50, r: 8, t: 30, b: 40 },
    showlegend: false,
    hovermode: "x",
    dragmode: false,
    shapes: [],
    annotations: [],
  };
  PANELS.forEach(([name, [unit]], panel) => {
    const n = panel ? panel + 1 : "";
    const place = { xaxis: `x${n}`, yaxis: `y${n}` };
    const curves = shown.map((k) => elementCurve(run, k, panel));
    shown.forEach((k, j) => {
      const [y, color] = [curves[j], data.gauges[k].colour];
      const line = { color, width: 1.5, dash: ["solid", "dash", "dot"][k % 3] };
      traces.push({ ...place, meta: `${name} ${k}`, x: times, y, mode: "lines", line, hoverinfo: "y" });
      traces.push({ ...place, x: [times[frame]], y: [y[frame]], mode: "markers", marker: { color, size: 8 }, hoverinfo: "skip" });
    });
    if (!shown.length) traces.push({ ...place, x: [], y: [] });

    // A constant element would otherwise have its rounding drawn.
    const [low, high] = [Math.min(...curves.flat()), Math.max(...curves.flat())];
    const steady = !byId("differences").checked && high - low <= 1e-8 * Math.max(Math.abs(high), 1e-3);
    const range = steady ? [low - Math.abs(low) / 10 - 0.01, high + Math.abs(high) / 10 + 0.01] : undefined;
    const title = { text: panel > 3 ? withUnit("time", data.units.time[0]) : "" };
    layout[`xaxis${n}`] = { range: [times[0], times.at(-1)], title, zeroline: false };
    layout[`yaxis${n}`] = { range, autorange: !range, exponentformat: "e", zeroline: false, automargin: true, nticks: 5 };
    const [now, whole] = [times[frame], { yref: `y${n} domain`, y0: 0, y1: 1 }];
    layout.shapes.push({ type: "line", xref: `x${n}`, x0: now, x1: now, ...whole, line: { color: "#888", width: 1 } });
    const text = withUnit(byId("differences").checked ? `Δ${name}` : name, unit);
    layout.annotations.push({ text, xref: `x${n} domain`, yref: `y${n} domain`, x: 0, y: 1, yanchor: "bottom", showarrow: false });
  });
  return Plotly.react("elements", traces, layout, OPTIONS);
}

// ---- The controls

const rounded = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`.trim();

const switches = data.gauges.map(({ name, colour }) => {
  const [label, box, size] = ["label", "input", "output"].map((tag) => document.createElement(tag));
  Object.assign(box, { type: "checkbox", checked: true }).style.accentColor = colour;
  label.append(box, ` ${name} `, size);
  byId("gauges").append(label);
  return { box, size };
});

function draw() {
  const [run, frame] = [runs[byId("strength").value], byId("time").valueAsNumber];
  const shown = switches.flatMap(({ box }, k) => (box.checked ? [k] : []));
  byId("time-shown").value = `t = ${rounded(times[frame], data.units.time[0])}`;
  byId("strength-shown").value = `× ${run.strength}`;
  switches.forEach(({ size }, k) => {
    size.value = `|Φ| = ${rounded(norm(run.gauges[k].phi[frame]) / data.units.speed[1], data.units.speed[0])}`;
  });
  return Promise.all([drawOrbit({ run, frame, shown }), drawElements({ run, frame, shown })]);
}

const FRAMES_A_SECOND = 20;
let playing = null;

async function play(turn) {
  let last = performance.now();
  while (playing === turn) {
    const now = performance.now();
    const due = Math.min(Math.floor(((now - last) / 1000) * FRAMES_A_SECOND), 4);
    if (due) {
      last = now;
      byId("time").value = (byId("time").valueAsNumber + due) % times.length;
      await draw();
    }
    await new Promise((resume) => setTimeout(resume, 10));
  }
}

byId("play").onclick = () => {
  playing = playing ? null : Symbol();
  byId("play").textContent = playing ? "Pause" : "Play";
  if (playing) play(playing);
};
byId("controls").oninput = draw;
byId("time").max = times.length - 1;
Object.assign(byId("strength"), { max: runs.length - 1, value: data.own, disabled: runs.length < 2 });
byId("notes").textContent = data.notes;
byId("differences-label").textContent = `elements less the ${data.gauges[0].name}`;

draw().then(() =>
  byId("elements").on("plotly_click", ({ points }) => {
    byId("time").value = points[0].pointIndex;
    draw();
  }),
);
