// Reading the records that web.py wrote. Positions are metres east and south of the grid's corner.
"use strict";

const records = new Map();
for (const element of document.querySelectorAll("script[data-name]")) {
  const name = element.dataset.name;
  if (!records.has(name)) records.set(name, []);
  records.get(name).push(element);
}

function read(name) {
  return (records.get(name) || []).map((element) => JSON.parse(element.textContent));
}

const [MAP] = read("map");

async function unpack(text) {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4;
  const numbers = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const step = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
    numbers[i] = step + (i < 2 ? 0 : numbers[i - 2]);
  }
  return numbers;
}

// Each shape has a value, its lines or rings in units of MAP.unit, and its box in metres.
async function readShapes(name) {
  const shapes = [];
  for (const batch of read(name)) {
    const arrays = [batch.xy, batch.sizes, batch.counts, batch.values];
    const [xy, sizes, counts, values] = await Promise.all(arrays.map(unpack));
    let line = 0, start = 0;
    counts.forEach((count, row) => {
      const lines = [];
      while (lines.length < count) lines.push(xy.subarray(start, (start += 2 * sizes[line++])));
      shapes.push({ value: values[row], lines, box: boxOf(lines[0]) });
    });
  }
  return shapes;
}

function boxOf(line) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < line.length; i++) {
    box[i % 2] = Math.min(box[i % 2], line[i]);
    box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], line[i]);
  }
  return box.map((edge) => edge * MAP.unit);
}

function contains({ box, lines }, east, south) {
  if (east < box[0] || east > box[2] || south < box[1] || south > box[3]) return false;
  const x = east / MAP.unit, y = south / MAP.unit;
  let inside = false;
  for (const ring of lines) {
    for (let i = 2; i < ring.length; i += 2) {
      const [x0, y0, x1, y1] = ring.subarray(i - 2, i + 2);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

async function readScenario(index) {
  const [bands, isolines] = await Promise.all([readShapes(`bands-${index}`), readShapes(`isolines-${index}`)]);
  const receivers = read(`receivers-${index}`)[0]
    .map(([x, y, verdict, name, facts, placed]) => ({ x, y, verdict, name, facts, placed }))
    .sort((a, b) => a.verdict - b.verdict);
  const [about] = read(`building-facts-${index}`);
  const buildings = (await readShapes(`buildings-${index}`))
    .map((shape, row) => ({ ...shape, name: about[row][0], facts: about[row][1] }));
  return { index, bands, isolines, receivers, buildings, ...MAP.scenarios[index] };
}

const unpacked = new Map();

// A record's arrays, of which the last few are kept.
function recall(name, open) {
  if (!unpacked.has(name)) {
    if (unpacked.size >= 16) unpacked.delete(unpacked.keys().next().value);
    unpacked.set(name, open(read(name)[0]));
  }
  return unpacked.get(name);
}

// The level of a cell in tenths of a decibel.
async function cellLevel(index, row, column) {
  const name = `levels-${Math.floor(row / MAP.block)}-${Math.floor(column / MAP.block)}-${index}`;
  if (!records.has(name)) return MAP.noLevel;
  return (await recall(name, unpack))[(row % MAP.block) * MAP.block + (column % MAP.block)];
}

// The tenths and the weight of each corner of the refined field's triangle at a position in cells.
// Where the field has only the cells' centres, those of the four nearest; without a refined field, null.
async function cornersAt(index, x, y) {
  const { block, steps } = MAP.mesh;
  const east = Math.round(MAP.bounds[0] / MAP.spacing) + x, south = y - Math.round(MAP.bounds[3] / MAP.spacing);
  const row = Math.floor(south / block), column = Math.floor(east / block);
  if (!records.has(`mesh-${row}-${column}`)) return null;
  const [xy, corners] = await recall(`mesh-${row}-${column}`, (mesh) => Promise.all([mesh.xy, mesh.corners].map(unpack)));
  const tenths = await recall(`nodes-${row}-${column}-${index}`, unpack);
  const u = (east - column * block) * steps, v = ((row + 1) * block - south) * steps;
  const area = (a, b) => (xy[2 * a] - u) * (xy[2 * b + 1] - v) - (xy[2 * a + 1] - v) * (xy[2 * b] - u);
  for (let i = 0; i < corners.length; i += 3) {
    const a = corners[i], b = corners[i + 1], c = corners[i + 2];
    const wa = area(b, c), wb = area(c, a), wc = area(a, b);
    if (wa >= 0 && wb >= 0 && wc >= 0 && wa + wb + wc > 0) return [[tenths[a], wa], [tenths[b], wb], [tenths[c], wc]];
  }
  if ((await cellLevel(index, Math.floor(y), Math.floor(x))) === MAP.noLevel) return null;
  const top = Math.floor(y - 0.5), left = Math.floor(x - 0.5);
  return Promise.all([[top, left], [top, left + 1], [top + 1, left], [top + 1, left + 1]].map(async ([r, c]) => (
    [await cellLevel(index, r, c), (1 - Math.abs(r + 0.5 - y)) * (1 - Math.abs(c + 0.5 - x))])));
}

// The level at a position in dB(A), or null. A cursor is placed only to a `pixel` [m], so one that near to a
// cell's centre reads the centre, and agrees with the raster.
async function levelAt(index, east, south, pixel) {
  let x = east / MAP.spacing, y = south / MAP.spacing;
  const centre = [Math.floor(x) + 0.5, Math.floor(y) + 0.5];
  if (Math.hypot(x - centre[0], y - centre[1]) <= Math.min(pixel / MAP.spacing, 0.1)) [x, y] = centre;
  const corners = (await cornersAt(index, x, y)) || [[await cellLevel(index, Math.floor(y), Math.floor(x)), 1]];
  let sum = 0, weights = 0;
  for (const [tenths, weight] of corners) {
    if (tenths !== MAP.noLevel) [sum, weights] = [sum + tenths * weight, weights + weight];
  }
  return weights > 0 ? sum / weights / 10 : null;
}
