// Draws the panorama that web_page.py has put into the page. Angles are in degrees.
"use strict";

const view = JSON.parse(document.getElementById("view").textContent);
const canvas = document.querySelector("canvas");
const readout = document.getElementById("readout");
const pen = canvas.getContext("2d");

const COMPASS_HEIGHT = 30, AXIS_WIDTH = 44, NAME_PITCH = 17, NAME_ROOM = 170, LEADER = 18;
const SKY_LEVEL = 65535, RADIAN = 180 / Math.PI;
const INK = "#1f262d", FAINT = "#5d6770", FONT = "system-ui, sans-serif";
const span = view.isCircle ? 360 : view.columns * view.step;
const topRow = view.low + (view.rows - 1) * view.step;
const highest = view.isCropped ? topRow : [
  ...view.landmarks.map(each => each.angle),
  ...view.sun.flatMap(track => track.points.filter((_, k) => k % 2)),
].reduce((a, b) => Math.max(a, b), topRow);

// The azimuth in the middle, the elevation angle at the bottom, and pixels to a degree of azimuth.
const eye = { azimuth: view.first + span / 2, bottom: view.low, zoom: 1 };
let width = 0, height = 0, images = [], distanceAt, elevationAt, found = null, isDue = false;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const wrap = angle => ((angle % 360) + 360) % 360;
const upward = () => eye.zoom * view.exaggeration;
const xOf = azimuth => width / 2 + (azimuth - eye.azimuth) * eye.zoom;
const yOf = angle => height - (angle - eye.bottom) * upward();
const azimuthAt = x => eye.azimuth + (x - width / 2) / eye.zoom;
const angleAt = y => eye.bottom + (height - y) / upward();
const nearestTurn = azimuth => azimuth + 360 * Math.round((eye.azimuth - azimuth) / 360);

// The column of an azimuth, or -1 outside a sector.
function columnAt(azimuth) {
  const column = Math.floor(wrap(azimuth - view.first + view.step / 2) / view.step);
  return column < view.columns ? column : view.isCircle ? 0 : -1;
}

const horizonAt = azimuth => clamp(view.horizon[columnAt(azimuth)] ?? -90, view.low, topRow);

async function unpack({ least, unit, bytes }) {
  const text = atob(bytes), deflated = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) deflated[k] = text.charCodeAt(k);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const steps = new Uint8Array(await new Response(stream).arrayBuffer());
  const levels = new Uint16Array(steps.length / 2);
  for (let k = 0, level = 0; k < levels.length; k++) {
    levels[k] = level = (level + steps[k] + 256 * steps[levels.length + k]) & 65535;
  }
  return pixel => (levels[pixel] === SKY_LEVEL ? NaN : least + unit * levels[pixel]);
}

// The end of a geodesic from the observer, by Vincenty's series.
function destination(azimuth, distance) {
  const { a, f } = view.ellipsoid, { sin, cos, atan2, hypot } = Math, b = a * (1 - f);
  const start = atan2(sin(azimuth / RADIAN) * view.azimuthStretch, cos(azimuth / RADIAN));
  const reduced = Math.atan((1 - f) * Math.tan(view.observer.lat / RADIAN));
  const fromEquator = atan2(Math.tan(reduced), cos(start));
  const sinCrossing = cos(reduced) * sin(start), cos2 = 1 - sinCrossing ** 2;
  const root = Math.sqrt(1 + cos2 * (a * a / (b * b) - 1)), k = (root - 1) / (root + 1);
  const plain = distance * (1 - k) / (b * (1 + k * k / 4)), B = k * (1 - 3 * k * k / 8);
  let arc = plain, middle = 0;
  for (let round = 0; round < 4; round++) {
    middle = cos(2 * fromEquator + arc);
    arc = plain + B * sin(arc) * (middle + B / 4 * cos(arc) * (2 * middle ** 2 - 1));
  }
  const north = sin(reduced) * sin(arc) - cos(reduced) * cos(arc) * cos(start);
  const rise = sin(reduced) * cos(arc) + cos(reduced) * sin(arc) * cos(start);
  const turn = atan2(sin(arc) * sin(start), cos(reduced) * cos(arc) - sin(reduced) * sin(arc) * cos(start));
  const C = f / 16 * cos2 * (4 + f * (4 - 3 * cos2));
  const lon = turn - (1 - C) * f * sinCrossing * (arc + C * sin(arc) * middle);
  return {
    lat: atan2(rise, (1 - f) * hypot(sinCrossing, north)) * RADIAN,
    lon: wrap(view.observer.lon + lon * RADIAN + 180) - 180,
  };
}

const signed = (value, decimals) => (+value.toFixed(decimals) + 0).toFixed(decimals).replace("-", "−");
const lengthOf = (metres, decimals) =>
  metres < 1000 ? `${metres.toFixed(0)} m` : `${(metres / 1000).toFixed(decimals)} km`;

function describe(azimuth, angle) {
  const column = columnAt(azimuth), row = Math.round((angle - view.low) / view.step);
  if (column < 0) return "";
  const lines = [`azimuth ${wrap(azimuth).toFixed(2)}°, elevation ${signed(angle, 2)}°`];
  const pixel = row * view.columns + column;
  const distance = row >= 0 && row < view.rows ? distanceAt(pixel) ** 2 : NaN;
  if (distance >= 0) {
    const { lat, lon } = destination(view.first + column * view.step, distance);
    lines.unshift(
      `${lengthOf(distance, 2)} away, ${signed(elevationAt(pixel), 0)} m high`,
      `${Math.abs(lat).toFixed(5)}° ${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(5)}° ${lon < 0 ? "W" : "E"}`,
    );
  } else if (view.doubtful.some(([start, end]) => start <= column && column < end)) {
    lines.push("The DEM lacks ground in this direction.");
  }
  return lines.join("\n");
}

function trace(points, turn) {
  pen.moveTo(xOf(points[0] + turn), yOf(points[1]));
  for (let k = 2; k < points.length; k += 2) pen.lineTo(xOf(points[k] + turn), yOf(points[k + 1]));
}

function stroke(colour, lineWidth, dashes = []) {
  pen.strokeStyle = colour;
  pen.lineWidth = lineWidth;
  pen.setLineDash(dashes);
  pen.stroke();
}

function write(text, x, y, colour, font, align = "center") {
  Object.assign(pen, { fillStyle: colour, font: `${font} ${FONT}`, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

// Azimuths and angles of the horizon over some columns, as far as they are on the screen.
function skyline(start, end, turn) {
  const columnOf = x => (azimuthAt(x) - turn - view.first) / view.step, points = [];
  const last = Math.min(end - 1, Math.ceil(columnOf(width)) + 1);
  for (let column = Math.max(start, Math.floor(columnOf(0)) - 1); column <= last; column++) {
    const azimuth = view.first + column * view.step;
    points.push(azimuth, horizonAt(azimuth));
  }
  return points;
}

// The area from a line of points to the same line moved up by some degrees, or else to the bottom.
function traceBand(points, turn, degrees) {
  pen.beginPath();
  trace(points, turn);
  for (let k = points.length - 2; k >= 0; k -= 2) {
    pen.lineTo(xOf(points[k] + turn), yOf(degrees ? points[k + 1] + degrees : view.low - 1));
  }
}

function drawSky() {
  if (!view.sky.length) return;
  const blend = pen.createLinearGradient(0, yOf(0), 0, yOf(90));
  for (const [angle, colour] of view.sky) blend.addColorStop(angle / 90, colour);
  pen.fillStyle = blend;
  const left = view.isCircle ? 0 : xOf(view.first), top = view.isCropped ? yOf(topRow) : 0;
  pen.fillRect(left, top, view.isCircle ? width : (span - view.step) * eye.zoom, height - top);
}

function drawTerrain(turn) {
  // In a circle the columns run on a little, so that the seam is covered.
  const horizon = skyline(0, view.columns + 2 * view.isCircle, turn);
  if (!horizon.length) return;
  pen.save();
  traceBand(horizon, turn);
  pen.clip();
  for (const { column, image } of images) {
    const left = xOf(view.first + turn + (column - 0.5) * view.step), cell = view.step * eye.zoom;
    const top = yOf(topRow + view.step / 2), tall = view.rows * view.step * upward();
    pen.drawImage(image, left, top, image.width * cell + 1, tall);
  }
  pen.restore();
  const boldness = clamp(Math.sqrt(eye.zoom * view.step) * 2.6, 1.2, 3.2);
  for (const { points, colour, width: weight } of view.ridges) {
    if (xOf(points[0] + turn) > width || xOf(points.at(-2) + turn) < 0) continue;
    pen.beginPath();
    trace(points, turn);
    stroke(colour, weight * boldness);
  }
  pen.beginPath();
  trace(horizon, turn);
  stroke(view.colours.outline, 0.35 * boldness);
  for (const [start, end] of view.doubtful) drawUnknown(skyline(start, end, turn), turn);
}

function drawUnknown(points, turn) {
  if (!points.length) return;
  pen.save();
  traceBand(points, turn, 16 / upward());
  pen.clip();
  pen.beginPath();
  for (let x = -height; x < width; x += 7) {
    pen.moveTo(x, height);
    pen.lineTo(x + height, 0);
  }
  stroke(view.colours.unknown + "80", 1);
  pen.restore();
}

function drawMasts() {
  for (const { azimuth, outlines } of [...view.landmarks].reverse()) {
    for (const outline of outlines) {
      pen.beginPath();
      trace(outline, nearestTurn(azimuth) - azimuth);
      pen.fillStyle = view.colours.mast;
      pen.fill();
      stroke(view.colours.mastEdge, 0.6);
    }
  }
}

function drawSun({ label, points, shines, hours }) {
  const at = minute => [xOf(nearestTurn(points[2 * minute])), yOf(points[2 * minute + 1])];
  const isShown = minute => points[2 * minute + 1] > -1 && columnAt(points[2 * minute]) >= 0;
  for (const lit of [0, 1]) {
    pen.beginPath();
    for (let minute = 1; minute < shines.length; minute++) {
      const isJoined = isShown(minute) && Math.abs(at(minute)[0] - at(minute - 1)[0]) < 180 * eye.zoom;
      pen[isJoined && shines[minute] === lit ? "lineTo" : "moveTo"](...at(minute));
    }
    stroke(view.colours.sun, 1.5, lit ? [] : [2, 4]);
  }
  for (const [minute, hour] of hours.filter(([minute]) => shines[minute] && isShown(minute))) {
    const [x, y] = at(minute);
    pen.beginPath();
    pen.arc(x, y, Math.max(0.267 * eye.zoom, 3), 0, 2 * Math.PI);
    pen.fillStyle = view.colours.sun;
    pen.fill();
    const text = eye.zoom > 8 || hour === 12 ? `${hour}:00, ${label}` : hour;
    write(text, x, y - Math.max(0.267 * eye.zoom, 3) - 9, view.colours.sunInk, "12px");
  }
}

// The most prominent names that fit side by side: more appear as one zooms in.
function drawNames() {
  const taken = new Map();
  for (const landmark of found ? [found, ...view.landmarks] : view.landmarks) {
    const azimuth = nearestTurn(landmark.azimuth), x = xOf(azimuth), slot = Math.floor(x / NAME_PITCH);
    const isCrowded = [-1, 0, 1].some(k => Math.abs(taken.get(slot + k) - x) < NAME_PITCH);
    if (!landmark.name || isCrowded) continue;
    taken.set(slot, x);
    if (x < AXIS_WIDTH || x > width) continue;
    const around = [-2, -1, 0, 1, 2].map(k => horizonAt(azimuth + k * NAME_PITCH / eye.zoom / 2));
    const y = yOf(Math.max(landmark.angle, ...around)) - LEADER;
    const colour = landmark === found ? "#c8281e" : INK;
    pen.beginPath();
    pen.moveTo(x, yOf(landmark.angle) - (landmark.outlines.length ? 6 : 2));
    pen.lineTo(x, y + 4);
    stroke(colour + "a0", 0.8);
    pen.save();
    pen.translate(x, y);
    pen.rotate(-Math.PI / 2);
    write(landmark.name, 0, 0, colour, "13px", "left");
    const after = pen.measureText(landmark.name).width + 6;
    write(lengthOf(landmark.distance, landmark.distance < 1e4 ? 1 : 0), after, 0, FAINT, "11px", "left");
    pen.restore();
  }
}

function drawCompass() {
  const spacing = (scale, least) =>
    [0.05, 0.1, 0.5, 1, 2.5, 5, 15, 45].find(each => each * scale >= least) ?? 90;
  const rise = spacing(upward(), 45), step = spacing(eye.zoom, 60), fine = step / (step > 5 ? 3 : 5);
  pen.beginPath();
  for (let k = Math.ceil(angleAt(height - 8) / rise); k * rise <= Math.min(angleAt(8), 90); k++) {
    pen.moveTo(0, yOf(k * rise));
    pen.lineTo(6, yOf(k * rise));
    write(`${+(k * rise).toFixed(2)}°`.replace("-", "−"), 9, yOf(k * rise), INK, "11px", "left");
  }
  pen.fillStyle = "#fff";
  pen.fillRect(0, height, width, COMPASS_HEIGHT);
  for (let k = Math.ceil(azimuthAt(0) / fine); k * fine <= azimuthAt(width); k++) {
    const x = xOf(k * fine), azimuth = +wrap(+(k * fine).toFixed(3)).toFixed(3);
    const isMajor = k % Math.round(step / fine) === 0;
    pen.moveTo(x, height);
    pen.lineTo(x, height + (isMajor ? 8 : 4));
    if (isMajor && azimuth % 22.5) write(`${azimuth}°`, x, height + 19, FAINT, "12px");
    else if (isMajor) write(view.compass[azimuth / 22.5], x, height + 19, INK, "bold 14px");
  }
  stroke(FAINT, 1);
}

function draw() {
  isDue = false;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height + COMPASS_HEIGHT);
  Object.assign(pen, { imageSmoothingQuality: "high", lineJoin: "round" });
  drawSky();
  for (const turn of view.isCircle ? [-360, 0, 360] : [0]) drawTerrain(turn);
  drawMasts();
  view.sun.forEach(drawSun);
  drawNames();
  drawCompass();
}

// The zoom at which all of the height fits, with room for the names.
const fittingZoom = () => Math.max(height - NAME_ROOM, height / 2) / (highest - view.low) / view.exaggeration;

function setZoom(zoom) {
  const least = view.isCircle ? width / 360 : Math.min(width / span, fittingZoom());
  eye.zoom = clamp(zoom, least, Math.max(12 / view.step, least));
}

// Keeps the eye on the picture, and draws it with the next frame.
function moved() {
  const half = Math.min(width / eye.zoom, span) / 2;
  eye.azimuth = view.isCircle
    ? view.first + wrap(eye.azimuth - view.first)
    : clamp(eye.azimuth, view.first + half, view.first + span - half);
  eye.bottom = Math.max(Math.min(eye.bottom, highest + (NAME_ROOM - height) / upward()), view.low);
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function zoomAt(x, y, factor) {
  const azimuth = azimuthAt(x), angle = angleAt(y);
  setZoom(eye.zoom * factor);
  eye.azimuth += azimuth - azimuthAt(x);
  eye.bottom += angle - angleAt(y);
  moved();
}

function zoomOnHorizon(factor) {
  zoomAt(width / 2, clamp(yOf(horizonAt(eye.azimuth)), 0, height), factor);
}

function pan(right, down) {
  eye.azimuth -= right / eye.zoom;
  eye.bottom += down / upward();
  moved();
}

function resize() {
  width = canvas.clientWidth;
  height = canvas.clientHeight - COMPASS_HEIGHT;
  canvas.width = width * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  setZoom(eye.zoom);
  moved();
  draw();
}

function placeOf(event) {
  const box = canvas.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

function point({ x, y }) {
  readout.textContent = y < height ? describe(azimuthAt(x), angleAt(y)) : "";
  const beside = (at, size, room) => Math.max(at + 16 + size < room ? at + 16 : at - 16 - size, 0);
  readout.style.left = `${beside(x, readout.offsetWidth, width)}px`;
  readout.style.top = `${beside(y, readout.offsetHeight, height)}px`;
}

function listen() {
  const held = new Map();
  canvas.addEventListener("pointerdown", event => {
    held.set(event.pointerId, placeOf(event));
    point(placeOf(event));
  });
  // On the window, so that a drag goes on outside the picture.
  addEventListener("pointermove", event => {
    const now = placeOf(event), before = held.get(event.pointerId);
    if (before) {
      held.set(event.pointerId, now);
      const other = [...held.values()].find(each => each !== now);
      const gap = from => Math.max(Math.hypot(from.x - other.x, from.y - other.y), 1);
      if (other) zoomAt(other.x, other.y, gap(now) / gap(before));
      else pan(now.x - before.x, now.y - before.y);
    }
    if (event.target === canvas) point(now);
    else readout.textContent = "";
  });
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, event => held.delete(event.pointerId));
  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    const { x, y } = placeOf(event), pixels = event.deltaMode ? 30 : 1;
    pan(-event.deltaX * pixels, 0);
    zoomAt(x, y, 2 ** (-event.deltaY * pixels / 400));
    point({ x, y });
  }, { passive: false });
  const keys = {
    ArrowLeft: () => pan(80, 0), ArrowRight: () => pan(-80, 0), ArrowUp: () => pan(0, 80), ArrowDown: () => pan(0, -80),
    "+": () => zoomOnHorizon(1.5), "=": () => zoomOnHorizon(1.5), "-": () => zoomOnHorizon(1 / 1.5),
  };
  addEventListener("keydown", event => {
    const isOurs = event.key in keys && event.target.id !== "find" && !(event.ctrlKey || event.metaKey || event.altKey);
    if (!isOurs) return;
    event.preventDefault();
    readout.textContent = "";
    keys[event.key]();
  });
  document.getElementById("in").addEventListener("click", keys["+"]);
  document.getElementById("out").addEventListener("click", keys["-"]);
  new ResizeObserver(resize).observe(canvas);
}

function offerNames() {
  const input = document.getElementById("find"), named = view.landmarks.filter(each => each.name);
  for (const name of new Set(named.map(each => each.name))) {
    document.getElementById("names").append(new Option(name, name));
  }
  input.hidden = !named.length;
  input.addEventListener("input", () => {
    found = named.find(each => each.name.toLowerCase() === input.value.trim().toLowerCase());
    if (found) {
      eye.azimuth = view.first + wrap(found.azimuth - view.first + view.step) - view.step;
      eye.bottom = found.angle - height / 2 / upward();
    }
    moved();
  });
}

async function start() {
  [distanceAt, elevationAt] = await Promise.all([view.rootOfDistance, view.elevation].map(unpack));
  images = await Promise.all(view.images.map(({ column, source }) => new Promise(loaded => {
    const image = Object.assign(new Image(), { src: source, onload: () => loaded({ column, image }) });
  })));
  resize();
  setZoom(Math.min(fittingZoom(), view.isCircle ? 1 / view.step : width / span));
  moved();
  draw();
  listen();
  offerNames();
  document.body.dataset.ready = "true";
}

start().catch(error => { readout.textContent = `This browser cannot show the view: ${error}`; });
