// What is drawn over the sky: constellations, names, rings and the apex. Lengths are in CSS pixels.

const MAX_NAMES = 14;
/** In degrees. */
const MOON_RADIUS = 0.26;
/** A line of a constellation fades once it is shorter than this. */
const SHORTEST_LINE = 16;
/** What stands behind words, so that they can be read on a pale sky. */
const BACKING = "#000c";

function drawFigures(pen, lines, camera) {
  pen.lineWidth = camera.size;
  for (const points of lines) {
    const steps = points.slice(1).map(([x, y], n) => Math.hypot(x - points[n][0], y - points[n][1]));
    // Uneven steps mean that the line is torn: by the view's edge, or by the point behind us.
    const isTorn = Math.max(...steps) > 3 * Math.min(...steps);
    if (isTorn || !points.some((point) => camera.shows(point))) continue;
    const length = steps.reduce((sum, step) => sum + step) / camera.size;
    pen.strokeStyle = `rgb(140 176 214 / ${0.42 * Math.min(length / SHORTEST_LINE, 1) ** 2})`;
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
    pen.stroke();
  }
}

function fontOf(size) {
  return `${14 * size}px system-ui, sans-serif`;
}

function write(pen, words, [x, y], size, colour = "#d5dde5") {
  Object.assign(pen, { font: fontOf(size), lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 3 * size, strokeStyle: "black", fillStyle: colour });
  pen.strokeText(words, x, y);
  pen.fillText(words, x, y);
}

/** Half the width and half the height of a label. */
function halfBox(pen, words, size) {
  pen.font = fontOf(size);
  return [pen.measureText(words).width / 2 + 4 * size, 9 * size];
}

function label(pen, words, centre, size, colour) {
  const half = halfBox(pen, words, size);
  pen.fillStyle = BACKING;
  pen.fillRect(centre[0] - half[0], centre[1] - half[1], 2 * half[0], 2 * half[1]);
  write(pen, words, centre, size, colour);
}

/** Whether a box lies on the screen, and clear of those that are taken. */
function isFree({ centre, half }, camera, taken) {
  return [-1, 1].every((way) => camera.shows([0, 1].map((n) => centre[n] + way * half[n]))) &&
    taken.every((box) => [0, 1].some((n) => Math.abs(box.centre[n] - centre[n]) > box.half[n] + half[n] + 2));
}

/** Put a label at the first of some places that is free, and take that. It may find none. */
function placeLabel(pen, words, places, camera, taken, colour) {
  const half = halfBox(pen, words, camera.size);
  const centre = places.find((place) => isFree({ centre: place, half }, camera, taken));
  if (!centre) return;
  label(pen, words, centre, camera.size, colour);
  taken.push({ centre, half });
}

/** Places above and below a point, the nearest first. */
function stacked([x, y], gap, size, ways = [-1, 1]) {
  return [0, 21, 42].flatMap((more) => ways.map((way) => [x, y + way * (gap + more * size)]));
}

/** Name the brightest dots, each on a side where no rival is as near to the name as it is. */
function drawNames(pen, dots, camera, taken) {
  const size = camera.size;
  const most = taken.length + MAX_NAMES;
  pen.font = fontOf(size);
  const bright = dots.filter(({ radius }) => radius > 1.5 * DOT * size);
  for (const star of bright.filter(({ name }) => name)) {
    const half = [pen.measureText(star.name).width / 2, 8 * size];
    const rivals = bright.filter((other) => other !== star && other.radius > 0.6 * star.radius);
    const distance = (point, centre) =>
      Math.hypot(...[0, 1].map((n) => Math.max(Math.abs(point[n] - centre[n]) - half[n], 0)));
    const suits = (centre) => isFree({ centre, half }, camera, taken) &&
      rivals.every(({ at, radius }) => distance(at, centre) - radius > 7 * size);
    const centre = [[1, 0], [-1, 0], [0, -1], [0, 1]]
      .map((side) => [0, 1].map((n) => star.at[n] + side[n] * (half[n] + star.radius + 3 * size)))
      .find(suits);
    if (!centre) continue;
    write(pen, star.name, centre, size);
    if (taken.push({ centre, half }) === most) return;
  }
}

function strokeInGreen(pen, size) {
  Object.assign(pen, { lineWidth: 3.5 * size, strokeStyle: "black" }).stroke();
  Object.assign(pen, { lineWidth: 1.7 * size, strokeStyle: "#7fe0a8" }).stroke();
}

/** A cross with an open centre, so as to hide nothing. Its name keeps off the points of the rings. */
function drawCross(pen, camera, rings, taken) {
  const { size } = camera;
  const [x, y] = camera.place([1, 0, 0]);
  pen.beginPath();
  for (const [dx, dy] of [[size, size], [-size, size], [size, -size], [-size, -size]]) {
    pen.moveTo(x + 14 * dx, y + 14 * dy);
    pen.lineTo(x + 21 * dx, y + 21 * dy);
  }
  strokeInGreen(pen, size);
  taken.push({ centre: [x, y], half: [21 * size, 21 * size] });
  const beside = [46, 70, 94].flatMap((gap) => [[x + gap * size, y], [x - gap * size, y]]);
  nameApex(pen, [...beside.slice(0, 2), ...stacked([x, y], 34 * size, size), ...beside.slice(2)], camera, rings, taken);
}

/** An arrow at the edge of the view toward the apex. It moves inward until no caption covers it. */
function drawArrow(pen, camera, rings, taken) {
  const { size, width, height } = camera;
  const [x, y] = camera.place([1, 0, 0]);
  const bearing = Math.atan2(y - height / 2, x - width / 2) || 0;
  const [dx, dy] = [Math.cos(bearing), Math.sin(bearing)];
  let reach = Math.min((width / 2 - 16 * size) / Math.abs(dx), (height / 2 - 16 * size) / Math.abs(dy));
  reach = Math.min(reach, Math.hypot(x - width / 2, y - height / 2) || Infinity);
  const back = (along, across = 0) => [
    width / 2 + (reach - along * size) * dx - across * size * dy,
    height / 2 + (reach - along * size) * dy + across * size * dx,
  ];
  const box = () => ({ centre: back(6), half: [14 * size, 14 * size] });
  while (reach > 0 && !isFree(box(), camera, taken)) reach -= 4 * size;
  pen.beginPath();
  [back(12, 10), back(0), back(12, -10)].forEach((point) => pen.lineTo(...point));
  strokeInGreen(pen, size);
  taken.push(box());
  nameApex(pen, [36, 48, 60, 90, 130].map((along) => back(along)), camera, rings, taken);
}

function nameApex(pen, places, camera, rings, taken) {
  const half = halfBox(pen, "apex", camera.size);
  const isOnRing = (place) => rings.some(({ points }) =>
    points.some((point) => [0, 1].every((n) => Math.abs(point[n] - place[n]) < half[n] + 3 * camera.size)));
  placeLabel(pen, "apex", [...places.filter((place) => !isOnRing(place)), ...places], camera, taken);
}

/** The points of the screen on a circle around the apex. */
function ringPoints(camera, degrees) {
  const [c, s] = [Math.cos(degrees * RADIAN), Math.sin(degrees * RADIAN)];
  return Array.from({ length: 721 }, (_, n) =>
    camera.place([c, s * Math.cos(n / 2 * RADIAN), s * Math.sin(n / 2 * RADIAN)]));
}

function drawRing(pen, camera, { degrees, points, colour }) {
  const { size, width } = camera;
  pen.beginPath();
  const isSpeck = degrees * RADIAN * camera.unit < 6 * size;  // it would hide what it is drawn around
  points.forEach(([x, y], n) => {
    const isTorn = n && Math.hypot(x - points[n - 1][0], y - points[n - 1][1]) > width / 6;
    pen[isTorn || isSpeck ? "moveTo" : "lineTo"](x, y);
  });
  Object.assign(pen, { lineWidth: 4.5 * size, strokeStyle: "#000c" }).stroke();
  pen.setLineDash([7 * size, 5 * size]);
  Object.assign(pen, { lineWidth: 1.5 * size, strokeStyle: colour }).stroke();
  pen.setLineDash([]);
}

/** A ring's name goes as high on it as there is room. */
function nameRing(pen, camera, { points, words, colour }, taken) {
  const { size } = camera;
  const shown = points.filter((point) => camera.shows(point)).sort((a, b) => a[1] - b[1] || a[0] - b[0]);
  const places = shown.map(([x, y]) => [x, y - 12 * size]);
  if (shown.length) places.splice(1, 0, ...stacked(shown[0], 34 * size, size, [-1]));
  placeLabel(pen, words, places, camera, taken, colour);
}

/** The rings around the apex: one holds half of the sky, and one gives the scale of a narrow view. */
function ringsOf(camera, state) {
  const rings = [];
  if (state.rapidity > 0) {
    const degrees = halfSkyAngle(state);
    rings.push({ degrees, words: `half of the sky: ${degreesInWords(degrees)}`, colour: "#ffe08a" });
  }
  if (Math.min(...camera.field) < 10 * MOON_RADIUS) {
    rings.push({ degrees: MOON_RADIUS, words: "the size of the Moon", colour: "#d5dde5" });
  }
  return rings.map((ring) => ({ ...ring, points: ringPoints(camera, ring.degrees) }));
}

/** The place that a finger has touched, which the reading is of. */
function drawPin(pen, point, size) {
  pen.beginPath();
  pen.arc(...point, 8 * size, 0, 2 * Math.PI);
  Object.assign(pen, { lineWidth: 4 * size, strokeStyle: "black" }).stroke();
  Object.assign(pen, { lineWidth: 2 * size, strokeStyle: "white" }).stroke();
}

/** The boxes of the captions that lie over the sky. */
function captionBoxes() {
  const sky = element("sky").getBoundingClientRect();
  return [...document.querySelectorAll(".over > *, #fold")]
    .map((one) => one.getBoundingClientRect())
    .filter(({ width }) => width > 0)
    .map(({ x, y, width, height }) =>
      ({ centre: [x - sky.x + width / 2, y - sky.y + height / 2], half: [width / 2, height / 2] }));
}

/** The tour begins by heading for Orion. */
function nameOrion(pen, camera, state, data, taken) {
  const rest = along(facing(state.apex), facing(data.orion)[0]);
  const place = camera.place(boost(rest, state.aberration ? state.rapidity : 0)[0]);
  placeLabel(pen, "Orion", stacked(place, 0.12 * camera.unit + 12 * camera.size, camera.size), camera, taken, "#8cb0d6");
}

/** No words cover others: after the captions' boxes, each takes its room in turn, the most needed first. */
function drawMarks(pen, scene, state, data, captions) {
  const { camera, dots, figures, glowRadius, pin } = scene;
  drawFigures(pen, figures, camera);
  const taken = [...captions];
  const rings = ringsOf(camera, state);
  rings.forEach((ring) => drawRing(pen, camera, ring));
  if (state.rapidity > 0 && data.marksApex) {
    const isSeen = isFree({ centre: camera.place([1, 0, 0]), half: [0, 0] }, camera, taken);
    const drawApex = isSeen ? drawCross : drawArrow;
    drawApex(pen, camera, rings, taken);
  }
  rings.forEach((ring) => nameRing(pen, camera, ring, taken));
  if (glowRadius) {
    const places = stacked(camera.place([1, 0, 0]), 1.1 * glowRadius + 16 * camera.size, camera.size, [1]);
    placeLabel(pen, "the CMB", places, camera, taken);
  }
  if (state.step === 1 && scene.sky.kind === "stars") nameOrion(pen, camera, state, data, taken);
  drawNames(pen, dots, camera, taken);
  if (pin) drawPin(pen, pin, camera.size);
}
