// Painting the map. A view has the position of its top left corner, pixels to a metre, and its size in pixels.

const PIXELS_PER_MM = 4.5;

function visible(shapes, view) {
  const spare = 20 + 20 / view.scale;
  const west = view.x - spare, east = view.x + view.width / view.scale + spare;
  const north = view.y - spare, south = view.y + view.height / view.scale + spare;
  return shapes.filter(({ box }) => box[0] < east && box[2] > west && box[1] < south && box[3] > north);
}

// The vertices in pixels, less those that would fall on the one before.
function onScreen(line, view) {
  const points = [], scale = MAP.unit * view.scale, left = view.x * view.scale, top = view.y * view.scale;
  let lastX = Infinity, lastY = Infinity;
  for (let i = 0; i < line.length; i += 2) {
    const x = line[i] * scale - left, y = line[i + 1] * scale - top;
    if (Math.abs(x - lastX) + Math.abs(y - lastY) > 0.5 || i === line.length - 2) {
      points.push((lastX = x), (lastY = y));
    }
  }
  return points;
}

function trace(pen, shape, view) {
  pen.beginPath();
  for (const line of shape.lines) {
    const points = onScreen(line, view);
    pen.moveTo(points[0], points[1]);
    for (let i = 2; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
  }
}

function stroke(pen, colour, width) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function drawTriangle(pen, style, [x, y]) {
  pen.beginPath();
  for (const [right, down] of [[0, -7], [6, 5], [-6, 5], [0, -7]]) pen.lineTo(x + right, y + down);
  pen.fillStyle = style.fill;
  pen.fill();
  stroke(pen, style.line, 1);
}

function drawPart(pen, part, view) {
  const shapes = visible(part.shapes, view);
  if (part.marker) return shapes.forEach((shape) => drawTriangle(pen, part, onScreen(shape.lines[0], view)));
  const isWide = part.kind === "roads" && part.casing;
  const width = (shape) => Math.max(part.width * PIXELS_PER_MM, isWide ? shape.value * MAP.unit * view.scale : 0);
  pen.setLineDash(part.dashes.map((dash) => dash * PIXELS_PER_MM));
  for (const shape of part.casing ? shapes : []) {
    trace(pen, shape, view);
    stroke(pen, part.casing, width(shape) + 1.4);
  }
  for (const shape of shapes) {
    trace(pen, shape, view);
    if (part.fill) {
      pen.fillStyle = part.fill;
      pen.fill("evenodd");
    }
    stroke(pen, part.line, width(shape));
  }
  pen.setLineDash([]);
}

// Gives a function that writes a label centred on a pixel, if it is on the screen and has room.
function labeller(pen, view) {
  const taken = new Set(), side = 14;
  return (text, x, y, angle = 0) => {
    const half = pen.measureText(text).width / 2 + 3, cells = [];
    if (x < half || y < 8 || x > view.width - half || y > view.height - 8) return false;
    for (let column = Math.floor((x - half) / side); column * side < x + half; column++) {
      for (let row = Math.floor((y - 8) / side); row * side < y + 8; row++) cells.push(`${column} ${row}`);
    }
    if (cells.some((cell) => taken.has(cell))) return false;
    cells.forEach((cell) => taken.add(cell));
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: "#1a1a1a" });
    pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    return true;
  };
}

function labelIsoline(label, shape, view) {
  const points = onScreen(shape.lines[0], view);
  let wait = 90 + 60 * ((shape.value / 5) % 3);
  for (let i = 2; i < points.length; i += 2) {
    const dx = points[i] - points[i - 2], dy = points[i + 1] - points[i - 1], length = Math.hypot(dx, dy);
    for (wait -= length; wait < 0; ) {
      const x = points[i] + (dx * wait) / length, y = points[i + 1] + (dy * wait) / length;
      wait += label(String(shape.value), x, y, Math.atan(dy / dx)) ? 420 : 60;
    }
  }
}

function drawBuildings(pen, buildings, view) {
  for (const building of visible(buildings, view)) {
    trace(pen, building, view);
    pen.fillStyle = MAP.verdicts[building.value].fill;
    pen.fill("evenodd");
    // The colours are like the bands', so a heavy outline marks a building over its limit.
    const isOver = MAP.verdicts[building.value].isOver;
    stroke(pen, isOver ? "#000" : "#777", Math.min(isOver ? 2.2 : 0.7, 2.5 * view.scale));
  }
}

// `scenario` and `parts` hold only the layers that are switched on.
function drawMap(canvas, scenario, parts, view) {
  const pen = canvas.getContext("2d"), sharpness = window.devicePixelRatio;
  canvas.width = Math.round(view.width * sharpness);
  canvas.height = Math.round(view.height * sharpness);
  pen.scale(sharpness, sharpness);
  Object.assign(pen, { lineJoin: "round", font: "12px sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const band of visible(scenario.bands, view)) {
    trace(pen, band, view);
    pen.fillStyle = scenario.key.colours[band.value];
    pen.fill("evenodd");
  }
  // Where a cell is a speck, the isolines would hide the bands.
  const cell = MAP.spacing * view.scale, isolines = cell > 0.5 ? visible(scenario.isolines, view) : [];
  for (const line of isolines) {
    trace(pen, line, view);
    stroke(pen, MAP.isolines[line.value], Math.min(0.7, cell / 4));
  }
  parts.forEach((part) => drawPart(pen, part, view));
  drawBuildings(pen, scenario.buildings, view);

  const label = labeller(pen, view);
  const receivers = scenario.receivers
    .map((each) => [each, (each.x - view.x) * view.scale, (each.y - view.y) * view.scale])
    .filter(([, x, y]) => x > -9 && y > -9 && x < view.width + 9 && y < view.height + 9);
  for (const [{ verdict }, x, y] of receivers) {
    pen.beginPath();
    pen.arc(x, y, 5, 0, 2 * Math.PI);
    pen.fillStyle = MAP.verdicts[verdict].fill;
    pen.fill();
    stroke(pen, MAP.verdicts[verdict].line, 1.2);
  }
  for (const [{ name, placed }, x, y] of receivers.reverse()) if (scenario.named && !placed) label(name, x, y - 15);
  if (cell > 1.5) isolines.forEach((line) => labelIsoline(label, line, view));
}
