// The controls.

const SECONDS_A_REVOLUTION = 6; // At a speed of × 1.
const NOTICEABLE = 0.1; // Gauges that differ by less than this fraction of a plot's range open with their differences.
const NARROWEST = 150; // Nothing fits in fewer pixels, as in a notebook's hidden cell. A resize draws it later.
const TILTING = 0.2; // A plane that turns through more radians than this opens in the oblique view, where that shows.

const own = runs[data.own];
let chosen = Math.max(0, data.gauges.findIndex(({ name }) => name === "canonical"));
let fixedCamera = null; // Null while the view is face-on.
let playing = null;

function currentView() {
  const [run, frame] = [runs[byId("strength").value], byId("time").valueAsNumber];
  const s = data.gauges.length ? byId("gauge").valueAsNumber : 0;
  return {
    run,
    frame,
    chosen,
    s,
    colour: s ? blend(data.osculating, data.gauges[chosen].colour, Math.min(s, 1)) : data.osculating,
    factor: byId("enlarge").checked ? run.enlargement : 1,
    subtract: byId("differences").checked,
    isFaceOn: !fixedCamera,
    camera: fixedCamera ?? faceOn(run, frame),
  };
}

function draw() {
  const view = currentView();
  byId("gauge-shown").value = `s = ${view.s.toFixed(2)}`;
  byId("time-shown").value = `t = ${shortNumber(times[view.frame] / TIME_UNIT[1], 4)} ${TIME_UNIT[0]}`.trim();
  byId("strength-shown").value = `× ${view.run.strength}`;
  byId("speed-shown").value = `× ${2 ** byId("speed").value}`;
  byId("gauge").style.accentColor = view.colour;
  byId("face-on").setAttribute("aria-pressed", view.isFaceOn);
  byId("oblique").setAttribute("aria-pressed", !view.isFaceOn);
  if (byId("orbit").clientWidth < NARROWEST) return;
  drawOrbit(view);
  if (data.gauges.length) drawTriangle(view);
  drawElements(view);
}

function choose(k) {
  const { name, colour, end, meaning } = data.gauges[(chosen = k)];
  byId("gauge").max = end;
  byId("to-chosen").textContent = name;
  Object.assign(byId("to-chosen").style, { color: colour, left: `${100 / end}%` });
  byId("meaning").textContent = `At s = 1 it is the conic of the ${name} gauge, which ${meaning}`;
}

function play(turn, frame, last) {
  requestAnimationFrame(() => {
    if (playing !== turn) return;
    const now = performance.now();
    const revolutions = (Math.min(now - last, 250) / 1000 / SECONDS_A_REVOLUTION) * 2 ** byId("speed").value;
    const from = Math.floor(frame) === byId("time").valueAsNumber ? frame : byId("time").valueAsNumber; // The user may have moved it.
    const next = (from + revolutions * framesInRevolution(own)) % times.length;
    byId("time").value = Math.floor(next);
    draw();
    play(turn, next, now);
  });
}

/** Download the three pictures as they are laid out on the screen, under the title, as one PNG. */
async function savePicture() {
  const [frame, heading, sharpness] = [document.querySelector("main").getBoundingClientRect(), 56, 2];
  const canvas = Object.assign(document.createElement("canvas"), { width: sharpness * (frame.width + 24), height: sharpness * (frame.height + heading + 12) });
  const pen = canvas.getContext("2d");
  Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, canvas.width, canvas.height);
  pen.setTransform(sharpness, 0, 0, sharpness, 12 * sharpness, 0);
  Object.assign(pen, { fillStyle: "#222", font: "bold 18px system-ui, sans-serif" }).fillText(document.title, 0, 26, frame.width);
  const strength = runs.length > 1 ? `, strength ${byId("strength-shown").value}` : "";
  Object.assign(pen, { font: "14px system-ui, sans-serif" }).fillText(byId("time-shown").value + strength, 0, 46);
  const pictures = [...document.querySelectorAll("main > svg:not([hidden])")].map((svg) => [svg.cloneNode(true), svg.getBoundingClientRect()]);
  for (const [copy, { x, y, width, height }] of pictures) {
    copy.setAttribute("width", width);
    copy.setAttribute("height", height);
    const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}` });
    await image.decode();
    pen.drawImage(image, x - frame.x, y - frame.y + heading, width, height);
  }
  const name = document.title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.slice(0, 6).join("-") ?? "orbit";
  Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: `${name}.png` }).click();
}

// ---- What each control does

const onClick = (id, change) =>
  byId(id).addEventListener("click", (event) => {
    change(event);
    draw();
  });

document.addEventListener("input", draw);
window.addEventListener("resize", draw);
byId("save").onclick = savePicture;
onClick("to-osculating", () => (byId("gauge").value = 0));
onClick("to-chosen", () => (byId("gauge").value = 1));
onClick("face-on", () => (fixedCamera = null));
onClick("oblique", () => (fixedCamera = oblique(currentView().run, currentView().frame)));
onClick("play", () => {
  playing = playing ? null : Symbol();
  byId("play").textContent = playing ? "Pause" : "Play";
  if (playing) play(playing, byId("time").valueAsNumber, performance.now());
});
byId("elements").onpointerdown = ({ clientX: x, clientY: y }) => {
  const boxes = [...byId("elements").querySelectorAll("rect")].map((rect) => rect.getBoundingClientRect());
  const box = boxes.find(({ left, right, top, bottom }) => left <= x && x <= right && top <= y && y <= bottom);
  if (box) byId("time").value = Math.round(((x - box.left) / box.width) * (times.length - 1));
  draw();
};
byId("orbit").onpointerdown = ({ pointerId }) => byId("orbit").setPointerCapture(pointerId);
byId("orbit").onpointermove = ({ pointerId, movementX, movementY }) => {
  if (!byId("orbit").hasPointerCapture(pointerId) || !(movementX || movementY)) return;
  fixedCamera = turned(currentView().camera, movementX / 150, movementY / 150);
  draw();
};

// ---- The opening frame. A control or an explanation that this page has no use for is hidden.

const present = {
  gauge: data.gauges.length > 0,
  "no-gauge": data.gauges.length === 0,
  choice: data.gauges.length > 1,
  strength: runs.length > 1,
  enlargement: own.enlargement > 1,
  axis: data.axes.length > 0,
  natural: !data.units.m,
};
for (const node of document.querySelectorAll("[data-needs]")) node.toggleAttribute("hidden", !present[node.dataset.needs]);

byId("gauges").append("The slider leads to:");
data.gauges.forEach(({ name, colour }, k) => {
  const [label, button] = [document.createElement("label"), document.createElement("input")];
  Object.assign(button, { type: "radio", name: "chosen", checked: k === chosen, oninput: () => choose(k) }).style.accentColor = colour;
  label.append(button, ` ${name}`);
  byId("gauges").append(label);
});
if (present.gauge) choose(chosen);
byId("gauge").value = 1;
byId("to-osculating").style.color = data.osculating;
Object.assign(byId("time"), { max: times.length - 1, value: data.opening });
Object.assign(byId("strength"), { max: runs.length - 1, value: data.own });
byId("vectors").checked = data.showsHamilton;
byId("differences").checked = present.gauge && [0, 1, 2].every((k) => spread(own, k, true) <= NOTICEABLE * Math.max(spread(own, k, false), STEADY));
byId("notes").textContent = data.notes;
byId("mu").textContent = shortNumber(data.mu, 6);
byId("axes").textContent = data.axes.map(({ label }) => label).join(", and another the ");
if (present.axis && times.some((_, n) => dot(normalAt(own, n), normalAt(own, 0)) < Math.cos(TILTING))) fixedCamera = oblique(own, data.opening);
draw();
