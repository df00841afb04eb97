// The plots of Kepler's elements against time.

const PANELS = [["a", "m"], ["e", ""], ["i", "rad"], ["Ω", "rad"], ["ω", "rad"], ["M", "rad"]];
const STEADY = 1e-9; // An element that changes by less than this shows only the error of integration.
const ROUNDING = 2e-14; // A difference between gauges below this is the rounding of the arithmetic.

/** The elements for g = v − sΦ. Those at s = 0 and 1 are kept, and the latest of the others. */
function history(run, k, s) {
  const [kept, key] = [(run.histories ??= new Map()), s ? `${k} ${s}` : ""];
  if (!kept.has(key)) {
    const like = s ? history(run, 0, 0) : undefined;
    if (s && s !== 1) {
      kept.delete(run.latest);
      run.latest = key;
    }
    kept.set(key, elementHistory(run.r, times.map((_, n) => conicVelocity(run, n, k, s)), data.mu, like));
  }
  return kept.get(key);
}

/** One element's values, or their differences from the osculating ones. */
function valuesOf(run, k, s, panel, subtract) {
  const [own, osculating] = [history(run, k, s)[panel], history(run, 0, 0)[panel]];
  return subtract ? own.map((x, n) => (panel > 2 ? nearest(x - osculating[n], 0) : x - osculating[n])) : own;
}

/** The range of an element over all the named gauges, as a fraction of the orbit's size. */
function spread(run, panel, subtract) {
  const all = [valuesOf(run, 0, 0, panel, subtract), ...data.gauges.map((_, k) => valuesOf(run, k, 1, panel, subtract))];
  const [[a, e, i], [low, high]] = [history(run, 0, 0).map((values) => values[data.opening]), extent(all.flat())];
  const tilt = Math.sin(i) > NEGLIGIBLE ? Math.sin(i) : 1;
  return (high - low) * [Math.min(1, Math.abs(1 - e)) / Math.abs(a), 1, 1, tilt, Math.min(e || 1, tilt), Math.min(e || 1, 1)][panel];
}

/** The panels that have something to show. */
function livePanels(run, subtract) {
  const live = (run.live ??= {});
  return (live[subtract] ??= [...PANELS.keys()].filter((panel) => spread(run, panel, subtract) > (subtract ? ROUNDING : STEADY)));
}

function ticks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find((digit) => (high - low) / (digit * decade) <= most);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  if (count < 2 && most < 8) return ticks(low, high, most + 1); // One tick alone gives no scale.
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

/** The title, the offset and the unit of an axis. A large steady part is subtracted, to keep the ticks short. */
function verticalAxis(name, kind, low, high) {
  const [whole, wholeSize] = unitFor(low, kind);
  const digits = Math.ceil(Math.log10(Math.abs(low) / (high - low)));
  const offset = digits > 3 ? Number((low / wholeSize).toPrecision(Math.min(digits + 1, 15))) : 0;
  const [unit, size] = unitFor(offset ? high - low : Math.max(-low, high), kind);
  const less = offset ? ` ${offset < 0 ? "+" : "−"} ${Math.abs(offset)} ${whole}`.trimEnd() : "";
  return { title: `${name}${less}${unit && ` (${unit})`}`, offset: offset * wholeSize, size };
}

function drawPanel(picture, panel, [left, top, right, bottom], { run, frame, chosen, s, colour, subtract }) {
  const [name, kind] = PANELS[panel];
  const curves = [
    { k: 0, s: 0, name: `${name} osculating`, colour: data.osculating, width: 1.3 },
    ...data.gauges.map((gauge, k) => ({ ...gauge, k, s: 1, name: `${name} ${k}` })),
    { k: chosen, s, name, colour, width: 2.4 },
  ].map((curve) => ({ ...curve, values: valuesOf(run, curve.k, curve.s, panel, subtract) }));
  const [least, most] = extent(curves.flatMap(({ values }) => extent(values.filter(Number.isFinite))));
  const [low, high] = [least - (most - least) / 15, most + (most - least) / 15];
  const { title, offset, size } = verticalAxis(subtract ? `Δ${name}` : name, kind, low, high);
  const x = (t) => left + ((right - left) * (t - times[0])) / (times.at(-1) - times[0]);
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);

  for (const tick of ticks((low - offset) / size, (high - offset) / size, 4.5)) {
    const level = y(offset + tick * size);
    line(picture, [[left, level], [right, level]], { colour: "#e8e8e8" });
    write(picture, shortNumber(tick, 6), [left - 4, level], { anchor: "end", size: 11, colour: "#555" });
  }
  for (const tick of ticks(times[0] / TIME_UNIT[1], times.at(-1) / TIME_UNIT[1], (right - left) / 45)) {
    write(picture, shortNumber(tick, 6), [x(tick * TIME_UNIT[1]), bottom + 9], { anchor: "middle", size: 11, colour: "#555" });
  }
  write(picture, title, [right, top - 10], { bold: true, anchor: "end", size: 12 });
  add(picture, "rect", { x: left, y: top, width: right - left, height: bottom - top, fill: "transparent", stroke: "#ccc", "data-name": `panel ${name}` });
  for (const curve of curves) line(picture, curve.values.map((value, n) => (Number.isFinite(value) ? [x(times[n]), y(value)] : null)), curve);
  line(picture, [[x(times[frame]), top], [x(times[frame]), bottom]], { name: "now", colour: GREY });
  spot(picture, [x(times[frame]), y(curves.at(-1).values[frame])], 4, colour);
}

const TIME_UNIT = unitFor((times.at(-1) - times[0]) / 2, "s");

function drawElements(view) {
  const [picture, width, height] = blank("elements");
  const live = livePanels(view.run, view.subtract);
  const columns = live.length > 3 ? 2 : 1;
  const [wide, tall] = [width / columns, (height - 16) / Math.max(2, Math.ceil(live.length / columns))];
  live.forEach((panel, n) => {
    const [left, top] = [(n % columns) * wide, Math.floor(n / columns) * tall];
    drawPanel(picture, panel, [left + 48, top + 22, left + wide - 8, top + tall - 18], view);
  });
  const footer = live.length ? `time${TIME_UNIT[0] && ` (${TIME_UNIT[0]})`}` : "The elements are the same in every gauge.";
  write(picture, footer, [width / 2, Math.ceil(live.length / columns) * tall + 8], { anchor: "middle" });

  const hidden = PANELS.flatMap(([name, kind], panel) => {
    const value = history(view.run, 0, 0)[panel][0];
    return live.includes(panel) ? [] : view.subtract ? name : `${name} = ${readable(panel && Math.abs(value) < STEADY ? 0 : value, kind, 4)}`;
  });
  const reason = view.subtract ? "is the same in every gauge" : "stays constant";
  byId("constants").textContent =
    (view.subtract ? "Δ is an element minus its osculating value. " : "") + (hidden.length ? `What ${reason} is not plotted: ${hidden.join(", ")}.` : "");
}
