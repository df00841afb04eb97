// Vectors and conics. Throughout, r is the position, v the true velocity, and g = v − sΦ the velocity along a conic.

const TURN = 2 * Math.PI;
const ORIGIN = [0, 0, 0];
const NEGLIGIBLE = 1e-11; // Below this, e or sin i is rounding, and the angle that it defines is taken as zero.

const scaled = (a, factor) => a.map((x) => x * factor);
const plus = (a, b, factor = 1) => a.map((x, k) => x + factor * b[k]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const norm = (a) => Math.hypot(...a);
const direction = (a) => scaled(a, 1 / (norm(a) || 1));
const across = (a, unit) => plus(a, unit, -dot(a, unit));
const angleAbout = (axis, from, to) => Math.atan2(dot(axis, cross(from, to)), dot(from, to));
const nearest = (angle, to) => angle - TURN * Math.round((angle - to) / TURN);
const extent = (values) => values.reduce(([low, high], x) => [x < low ? x : low, x > high ? x : high], [Infinity, -Infinity]);

const eccentricityVector = (r, g, mu) => plus(scaled(cross(g, cross(r, g)), 1 / mu), direction(r), -1);
const hamiltonVector = (r, g, mu) => plus(g, cross(direction(cross(r, g)), direction(r)), -mu / norm(cross(r, g)));

/** The conic, from the body round to it again. Points that are farther than `limit`, or never reached, are null. */
function conicPoints(r, g, mu, limit) {
  const [L, eccentricity] = [cross(r, g), eccentricityVector(r, g, mu)];
  const [radial, transverse] = [direction(r), direction(cross(L, r))];
  return Array.from({ length: 721 }, (_, k) => {
    const outwards = plus(scaled(radial, Math.cos((k * TURN) / 720)), transverse, Math.sin((k * TURN) / 720));
    const distance = dot(L, L) / mu / (1 + dot(eccentricity, outwards));
    return distance > 0 && distance < limit ? scaled(outwards, distance) : null;
  });
}

/** Kepler's a, e, i, Ω, ω and M. */
function keplerElements(r, g, mu) {
  const [normal, eccentricity] = [direction(cross(r, g)), eccentricityVector(r, g, mu)];
  const [e, sine] = [norm(eccentricity), Math.hypot(normal[0], normal[1])];
  const node = sine > NEGLIGIBLE ? [-normal[1], normal[0], 0] : [1, 0, 0];
  const pericentre = e > NEGLIGIBLE ? eccentricity : node;
  const anomaly = angleAbout(normal, pericentre, r);
  const [x, y] = [e + Math.cos(anomaly), Math.sqrt(Math.abs(1 - e * e)) * Math.sin(anomaly)];
  const sineOfE = y / (1 + e * Math.cos(anomaly));
  const M = e < 1 ? Math.atan2(y, x) - e * sineOfE : e * sineOfE - Math.asinh(sineOfE);
  const angles = [Math.atan2(sine, normal[2]), Math.atan2(node[1], node[0]), angleAbout(normal, node, pericentre), M];
  return [1 / (2 / norm(r) - dot(g, g) / mu), e, ...angles];
}

/** The six elements along a run, each as a list. The angles are continuous, and start nearest to those of `like`. */
function elementHistory(positions, velocities, mu, like) {
  const rows = positions.map((r, n) => keplerElements(r, velocities[n], mu));
  rows.forEach((row, n) => {
    const before = n ? rows[n - 1] : like?.map(([first]) => first);
    if (!before) return;
    for (const k of [3, 4]) row[k] = nearest(row[k], before[k]);
    // Near a circle the pericentre can leap by half a turn. M then leaps the other way, since the body does not.
    if (row[1] < 1) row[5] = nearest(row[5], before[5] - (row[4] - before[4]) - Math.cos(row[2]) * (row[3] - before[3]));
  });
  return rows[0].map((_, k) => rows.map((row) => row[k]));
}
