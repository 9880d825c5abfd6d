// The page's controls. The address keeps the view, as #scenario/x/y/metres to a pixel.

const byId = (id) => document.getElementById(id);
const canvas = byId("map"), frame = canvas.parentElement, chooser = byId("scenario");
const [WEST, SOUTH, EAST, NORTH] = MAP.bounds;
const view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
const pointers = new Map();
// The layers that the user has switched, by key. The others follow their defaults.
const switched = new Map();
let scenario, parts, drawn, cursor, timer;

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function addEntry(list, label, kind, background, borderColor) {
  const item = add(list, "li"), swatch = add(item, "i");
  swatch.className = kind;
  Object.assign(swatch.style, { background, borderColor });
  add(item, "span", label);
}

// The coloured buildings stand for the points on their façades.
const isOn = (key) => switched.get(key) ?? (key !== "facades" || !scenario.buildings.length);

function shownScenario() {
  const { bands, isolines, buildings, receivers } = scenario;
  return {
    ...scenario,
    bands: isOn("bands") ? bands : [],
    isolines: isOn("isolines") ? isolines : [],
    buildings: isOn("assessed") ? buildings : [],
    receivers: receivers.filter(({ placed }) => isOn(placed ? "facades" : "receivers")),
    named: isOn("names"),
  };
}

const shownParts = () => parts.filter(({ label }) => isOn(`part ${label}`));

function showSwitches() {
  const list = byId("layers"), listed = scenario.receivers.some(({ placed }) => !placed);
  const present = {
    bands: true, isolines: true, assessed: scenario.buildings.length, receivers: listed, names: listed,
    facades: scenario.receivers.some(({ placed }) => placed),
  };
  const layers = Object.entries(MAP.layers).filter(([key]) => present[key]);
  list.textContent = "";
  for (const [key, title] of [...layers, ...parts.map(({ label }) => [`part ${label}`, label])]) {
    const label = add(add(list, "li"), "label"), box = add(label, "input");
    add(label, "span", title);
    Object.assign(box, { type: "checkbox", name: key, checked: isOn(key) });
    box.onchange = () => {
      switched.set(key, box.checked);
      showLegend();
      redraw();
    };
  }
}

function showLegend() {
  const { title, colours, labels } = scenario.key, key = byId("key"), symbols = byId("symbols");
  byId("key-title").textContent = title;
  key.textContent = symbols.textContent = "";
  for (let band = colours.length; band--; ) addEntry(key, labels[band], "", colours[band], "");
  for (const { label, fill, line, casing, hatch, marker, dashes } of shownParts()) {
    if (marker) addEntry(symbols, label, "triangle", fill, "");
    else if (dashes.length) addEntry(symbols, label, "dashed", "", line);
    else if (fill || hatch) addEntry(symbols, label, "", fill || "", line);
    else addEntry(symbols, label, "line", line, casing || "");
  }
  const { buildings, receivers } = shownScenario();
  for (const verdict of [...new Set(buildings.map((each) => each.value))].sort()) {
    addEntry(symbols, MAP.verdicts[verdict].label, "", MAP.verdicts[verdict].fill, "#1a1a1a");
  }
  for (const verdict of new Set(receivers.map((each) => each.verdict))) {
    const { label, fill, line } = MAP.verdicts[verdict];
    addEntry(symbols, label, "dot", fill, line);
  }
}

function redraw() {
  clearTimeout(timer);
  drawMap(canvas, shownScenario(), shownParts(), view);
  drawn = { ...view };
  canvas.style.transform = "";
  const x = WEST + view.x + view.width / 2 / view.scale, y = NORTH - view.y - view.height / 2 / view.scale;
  const address = `#${scenario.index}/${x.toFixed(1)}/${y.toFixed(1)}/${(1 / view.scale).toPrecision(4)}`;
  try {
    history.replaceState(null, "", address);
  } catch {
    // The preview frames of mail and chat programs have no address to change.
  }
}

// While the view moves, the last picture is stretched to fit; it is drawn anew once the view rests.
function moved() {
  if (drawn) {
    const left = (drawn.x - view.x) * view.scale, top = (drawn.y - view.y) * view.scale;
    canvas.style.transform = `translate(${left}px, ${top}px) scale(${view.scale / drawn.scale})`;
    clearTimeout(timer);
    timer = setTimeout(redraw, 80);
  }
  const most = 140 / view.scale, power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].find((digit) => digit * power <= most) * power;
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  byId("scale").style.width = `${metres * view.scale}px`;
  probe();
}

const wholeScale = () => 0.92 * Math.min(frame.clientWidth / (EAST - WEST), frame.clientHeight / (NORTH - SOUTH));

function centre(x, y, scale) {
  Object.assign(view, { scale: scale || 1, width: frame.clientWidth, height: frame.clientHeight });
  Object.assign(view, { x: x - view.width / 2 / view.scale, y: y - view.height / 2 / view.scale });
  moved();
}

const showWhole = () => centre((EAST - WEST) / 2, (NORTH - SOUTH) / 2, wholeScale());

function zoom(factor, [x, y] = [view.width / 2, view.height / 2]) {
  const scale = Math.min(Math.max(view.scale * factor, wholeScale() / 4), Math.max(20, wholeScale()));
  view.x += x / view.scale - x / scale;
  view.y += y / view.scale - y / scale;
  view.scale = scale;
  moved();
}

function pan(right, down) {
  view.x -= right / view.scale;
  view.y -= down / view.scale;
  moved();
}

let probes = 0;

// Says what lies under the cursor.
async function probe() {
  const turn = ++probes, tip = byId("tip"), output = byId("level"), shown = scenario && shownScenario();
  if (!cursor || !shown) {
    tip.hidden = true;
    output.className = byId("place").textContent = "";
    output.textContent = MAP.words.point_at_map;
    return;
  }
  const [left, top] = cursor, x = view.x + left / view.scale, y = view.y + top / view.scale;
  const indoors = parts.some(({ kind, shapes }) => kind === "buildings" && shapes.some((s) => contains(s, x, y)));
  const level = indoors ? null : await levelAt(shown.index, x, y, 1 / view.scale);
  if (turn !== probes) return;
  output.className = level === null ? "" : "figure";
  output.textContent = level === null ? MAP.words[indoors ? "indoors" : "no_level"] : `${level.toFixed(1)} dB(A)`;
  byId("place").textContent = `x ${(WEST + x).toFixed(0)}, y ${(NORTH - y).toFixed(0)}`;

  let receiver, reach = 8 / view.scale;
  for (const each of shown.receivers) {
    const distance = Math.hypot(each.x - x, each.y - y);
    if (distance <= reach) [receiver, reach] = [each, distance];
  }
  receiver ??= shown.buildings.find((each) => contains(each, x, y));
  const lines = receiver ? [receiver.name, ...receiver.facts.map((fact) => fact.join(": "))] : [output.textContent];
  tip.textContent = lines.join("\n");
  tip.hidden = !receiver && level === null;
  tip.style.left = `${left + 14 + tip.offsetWidth < view.width ? left + 14 : left - 14 - tip.offsetWidth}px`;
  tip.style.top = `${Math.min(top + 14, view.height - tip.offsetHeight)}px`;
}

async function showScenario() {
  const loaded = await readScenario(chooser.selectedIndex);
  if (loaded.index !== chooser.selectedIndex) return;
  scenario = loaded;
  showSwitches();
  showLegend();
  redraw();
  probe();
  document.body.dataset.shown = scenario.index;
}

function followAddress() {
  const [index, x, y, metres] = location.hash.slice(1).split("/").map(Number);
  chooser.selectedIndex = MAP.scenarios[index] ? index : 0;
  if (Number.isFinite(x + y + metres) && metres >= 0.01) centre(x - WEST, NORTH - y, 1 / metres);
  else showWhole();
  return showScenario();
}

function pixelOf(event) {
  const { left, top } = frame.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

function drag(event) {
  const before = pointers.get(event.pointerId);
  cursor = before || event.target === canvas ? pixelOf(event) : null;
  if (!before) return probe();
  pointers.set(event.pointerId, cursor);
  const other = [...pointers.values()].find((pointer) => pointer !== cursor);
  if (!other) return pan(cursor[0] - before[0], cursor[1] - before[1]);
  const gap = ([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1]));
  zoom(gap(cursor) / gap(before), other);
}

function listen() {
  const keys = {
    "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), Home: showWhole,
    ArrowLeft: () => pan(80, 0), ArrowRight: () => pan(-80, 0), ArrowUp: () => pan(0, 80), ArrowDown: () => pan(0, -80),
  };
  canvas.onkeydown = (event) => keys[event.key]?.();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, (cursor = pixelOf(event)));
    probe();
  };
  canvas.ondblclick = (event) => zoom(2, pixelOf(event));
  frame.onpointermove = drag;
  frame.onpointerup = frame.onpointercancel = (event) => pointers.delete(event.pointerId);
  frame.onpointerleave = (event) => {
    if (event.pointerType === "mouse") cursor = null;
    probe();
  };
  frame.onwheel = (event) => {
    event.preventDefault();
    zoom(2 ** (-event.deltaY / (event.deltaMode ? 6 : 240)), pixelOf(event));
  };
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("whole").onclick = showWhole;
  chooser.onchange = showScenario;
  window.onhashchange = followAddress;
  new ResizeObserver(() => {
    if (view.width === frame.clientWidth && view.height === frame.clientHeight) return;
    if (!view.width || !view.height) showWhole();
    else centre(view.x + view.width / 2 / view.scale, view.y + view.height / 2 / view.scale, view.scale);
    redraw();
  }).observe(frame);
}

async function start() {
  if (!window.DecompressionStream) return;
  byId("failure").hidden = true;
  byId("about").open = byId("switches").open = window.innerWidth > 700;
  MAP.scenarios.forEach(({ name }) => add(chooser, "option", name));
  MAP.notes.forEach((note) => add(byId("notes"), "div", note));
  parts = await Promise.all(MAP.parts.map(async (part, i) => ({ ...part, shapes: await readShapes(`part-${i}`) })));
  await followAddress();
  listen();
}

start();
