// The orbit with its conics, and the triangle of the velocities.

const GREY = "#777";
const SIDE_BY_SIDE = 12; // The pixels between arrows that would lie on one line.

const normalAt = (run, frame) => direction(cross(run.r[frame], run.v[frame]));

/** A camera is the directions in space of the screen's right and up. */
function cameraAlong(eye, right) {
  const level = direction(across(right, eye));
  return { right: level, up: cross(eye, level) };
}

/** The camera is carried along with the orbit's plane, without any twist of its own. An axis starts upright. */
function faceOn(run, frame) {
  const normal = normalAt(run, 0);
  const upwards = [...data.axes.map((axis) => axis.direction), [0, 1, 0], [0, 0, 1]];
  let right = upwards.map((up) => cross(up, normal)).find((level) => norm(level) > 0.2);
  run.cameras ??= times.map((_, n) => {
    const camera = cameraAlong(normalAt(run, n), right);
    right = camera.right;
    return camera;
  });
  return run.cameras[frame];
}

/** From 30° above the plane z = 0, and a little to one side of the orbit's normal, so that the tilt shows. */
function oblique(run, frame) {
  const normal = normalAt(run, frame);
  const [x, y] = scaled(normal, normal[2] < 0 ? -1 : 1);
  const azimuth = Math.atan2(y, x) + 0.5;
  return cameraAlong(direction([Math.cos(azimuth), Math.sin(azimuth), Math.tan(TURN / 12)]), [-Math.sin(azimuth), Math.cos(azimuth), 0]);
}

function turned({ right, up }, rightwards, downwards) {
  const eye = direction(plus(plus(cross(right, up), right, -rightwards), up, downwards));
  return cameraAlong(eye, right);
}

/** The sphere that the picture shows. It holds the path and the opening conics, and no gauge or time moves it. */
function sphereOf(run) {
  const reach = extent(run.r.map(norm))[1];
  const opening = (k, s) => conicPoints(run.r[data.opening], conicVelocity(run, data.opening, k, s), data.mu, 1.8 * reach);
  const points = [ORIGIN, ...run.r, ...opening(0, 0), ...data.gauges.flatMap((_, k) => opening(k, run.enlargement))].filter(Boolean);
  const centre = ORIGIN.map((_, k) => extent(points.map((point) => point[k])).reduce((low, high) => (low + high) / 2));
  const radius = extent(points.map((point) => norm(plus(point, centre, -1))))[1];
  const tips = data.axes.map((axis, k) => scaled(axis.direction, (0.8 - 0.2 * k) * Math.min(radius, reach)));
  return { centre, reach, radius, tips, points: [...points, ...tips], speed: extent(run.v.map(norm))[1] };
}

/** Draw v, g and sΦ from one point. `v` and `g` are in pixels. */
function velocityArrows(picture, from, v, g, { colour, s }) {
  const [left, phi] = [direction([v[1], -v[0]]), plus(v, g, -1)];
  const height = g[0] * left[0] + g[1] * left[1];
  const side = height < -0.5 ? 1 : -1;
  const shift = scaled(left, -side * Math.max(0, SIDE_BY_SIDE - Math.abs(height)));
  const distinct = norm(phi) > SIDE_BY_SIDE / 2;
  arrow(picture, from, plus(from, v), { name: "v", side: distinct ? -side : side });
  if (!distinct) return;
  const doublesBack = norm(shift) > 0 && norm(g) > norm(v);
  const [tail, back] = [plus(from, shift), plus(from, shift, 2)];
  arrow(picture, tail, plus(tail, g), { name: "g", colour, side });
  arrow(picture, plus(back, g), plus(back, v), { name: "phi", label: s === 1 ? "Φ" : "sΦ", colour, side: doublesBack ? -side : side });
}

function drawOrbit(view) {
  const { run, frame, chosen, s, factor, colour, camera } = view;
  const [picture, width, height] = blank("orbit");
  const top = drawLegend(picture, width, view);
  const { centre, reach, radius, tips, points, speed } = (run.sphere ??= sphereOf(run));
  const [low, high] = view.isFaceOn ? [-radius, radius] : extent(points.map((point) => dot(plus(point, centre, -1), camera.up)));
  const zoom = Math.min(width / (2.25 * radius), (height - top) / (high - low + 0.3 * radius));
  const flat = (vector) => [zoom * dot(vector, camera.right), -zoom * dot(vector, camera.up)];
  const pixel = (point) => point && plus([width / 2, (height + top + zoom * (low + high)) / 2], flat(plus(point, centre, -1)));
  const scene = picture.insertBefore(add(picture, "g"), picture.firstChild);
  const [r, v, middle] = [run.r[frame], run.v[frame], pixel(ORIGIN)];

  if (!view.isFaceOn) {
    const rim = Array.from({ length: 91 }, (_, k) => [reach * Math.cos((k * TURN) / 90), reach * Math.sin((k * TURN) / 90), 0]);
    line(scene, rim.map(pixel), { colour: "#e2e8ee", fill: "#f5f8fb" });
  }
  line(scene, run.r.map(pixel), { name: "path", colour: "#d4d4d4" });

  const conic = (k, multiple) => conicPoints(r, conicVelocity(run, frame, k, multiple * factor), data.mu, 20 * reach).map(pixel);
  line(scene, conic(chosen, s), { name: "conic", colour, width: 4 });
  line(scene, conic(0, 0), { name: "osculating conic", colour: data.osculating, width: 1.5 });
  data.gauges.forEach((gauge, k) => line(scene, conic(k, 1), { ...gauge, name: `conic ${k}`, width: 1.5 }));
  line(scene, run.r.slice(Math.max(0, frame - framesInRevolution(run)), frame + 1).map(pixel), { name: "trail", width: 1.5 });

  data.axes.forEach(({ label }, k) => {
    const endOn = norm(flat(tips[k])) < 20;
    if (endOn) write(scene, `${label}, seen end-on`, plus(middle, [0, 20 + 16 * k]), { colour: GREY, anchor: "middle" });
    else arrow(scene, middle, pixel(tips[k]), { name: label, colour: GREY, width: 1.5 });
  });
  const [g, perSpeed] = [conicVelocity(run, frame, chosen, s * factor), (0.65 * radius) / speed];
  if (byId("vectors").checked) {
    arrow(scene, middle, pixel(scaled(cross(r, g), 0.7 * Math.sqrt(reach / data.mu))), { name: "L", colour });
    arrow(scene, middle, pixel(scaled(hamiltonVector(r, g, data.mu), 1.5 * perSpeed)), { name: "u", colour });
  }
  spot(scene, middle, 8, "#888", "centre");
  velocityArrows(scene, pixel(r), flat(scaled(v, perSpeed)), flat(scaled(g, perSpeed)), view);
  spot(scene, pixel(r), 5.5, "#000", "body");
  if (factor > 1) write(picture, `In these conics, Φ is enlarged ${timesOver(factor)}.`, [2, height - 10], { colour: "#555" });
}

/** Gives the height that the legend takes. */
function drawLegend(picture, width, { s, colour }) {
  const entries = [{ name: "the path" }, { name: "osculating", colour: data.osculating }, ...data.gauges];
  if (data.gauges.length) entries.push({ name: `slider, s = ${s.toFixed(2)}`, colour, width: 4 });
  let [x, y] = [2, 10];
  for (const entry of entries) {
    const text = write(picture, entry.name, [0, 0]);
    const room = 42 + text.getComputedTextLength();
    if (x > 2 && x + room > width) [x, y] = [2, y + 18];
    line(picture, [[x, y], [x + 24, y]], { width: 1.5, ...entry, name: undefined });
    text.setAttribute("transform", `translate(${x + 29} ${y})`);
    x += room;
  }
  return y + 10;
}

/** The triangle in its own plane, with v pointing to the right. Its scale does not change with s. */
function drawTriangle(view) {
  const { run, frame, chosen, s } = view;
  const [picture, width, height] = blank("triangle");
  const [v, phi, { triangle: factor, end }] = [run.v[frame], run.phis[chosen][frame], data.gauges[chosen]];
  const [along, sideways] = [dot(phi, direction(v)), norm(across(phi, direction(v)))].map((x) => (factor * x) / norm(v));
  const [least, most] = extent([0, 1, 1 - end * along]);
  const size = Math.min((width - 60) / (most - least), (height - 66) / (end * sideways));
  const from = [(width - size * (most + least)) / 2, height - 26];
  velocityArrows(picture, from, [size, 0], [size * (1 - s * along), -size * s * sideways], view);
  write(picture, `v = g + sΦ${factor > 1 ? `, Φ enlarged ${timesOver(factor)}` : ", to scale"}`, [2, 10], { bold: true });
  write(picture, `True lengths: v = ${readable(norm(v), "m/s")}, sΦ = ${readable(s * norm(phi), "m/s")}`, [2, 28], { colour: "#555" });
}
