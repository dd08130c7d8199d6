// Start the page, and draw it whenever something changes.

const MAX_NAMES = 14;

function say(text) {
  element("message").textContent = text;
  element("message").hidden = !text;
  element("help").hidden = true;
}

function drawFigure(pen, corners) {
  pen.beginPath();
  corners.slice(1).forEach((to, n) => {
    const from = corners[n];
    // A long line has left by one edge of the all-sky view, and come back by the other.
    if (!from || !to || Math.abs(to[0] - from[0]) > pen.canvas.clientWidth / 3) return;
    pen.moveTo(...from);
    pen.lineTo(...to);
  });
  Object.assign(pen, { lineWidth: 1, strokeStyle: "#8cb0d655" }).stroke();
}

/** Name the brightest stars, each on a side where it hides no other that is nearly as bright. */
function drawNames(pen, dots) {
  Object.assign(pen, { font: "14px system-ui, sans-serif", textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 3, strokeStyle: "black", fillStyle: "#c8d2dc" });
  const bright = dots.filter(({ radius }) => radius > 1.5).reverse();
  const taken = [];
  for (const { name, radius, at: [x, y] } of bright.filter((star) => star.name)) {
    const [gap, width] = [DOT * radius + 6, pen.measureText(name).width];
    const rivals = bright.filter((star) => star.radius > 0.6 * radius);
    const isFree = ([left, level]) =>
      left > 0 && left + width < pen.canvas.clientWidth && level > 8 &&
      !taken.some(([a, b, c]) => left < b && a < left + width && Math.abs(level - c) < 18) &&
      !rivals.some(({ at }) => left < at[0] && at[0] < left + width && Math.abs(level - at[1]) < 10);
    const spot = [[x + gap, y], [x - gap - width, y], [x - width, y - gap - 6]].find(isFree);
    if (!spot) continue;
    pen.strokeText(name, ...spot);
    pen.fillText(name, ...spot);
    if (taken.push([spot[0], spot[0] + width, spot[1]]) === MAX_NAMES) return;
  }
}

/** A cross with an open centre, so as to hide nothing. */
function drawApex(pen, [x, y]) {
  pen.beginPath();
  for (const [dx, dy] of [[1, 1], [-1, 1], [1, -1], [-1, -1]]) {
    pen.moveTo(x + 14 * dx, y + 14 * dy);
    pen.lineTo(x + 21 * dx, y + 21 * dy);
  }
  Object.assign(pen, { lineWidth: 3, strokeStyle: "black" }).stroke();
  Object.assign(pen, { lineWidth: 1.5, strokeStyle: "#7fe0a8" }).stroke();
}

function draw(renderer, stars, state) {
  const { clientWidth: width, clientHeight: height } = element("sky");
  const ratio = Math.min(window.devicePixelRatio, 2);
  const size = [width, height].map((length) => Math.round(length * ratio));
  const [sky, marks] = [element("sky"), element("marks")];
  if (sky.width !== size[0] || sky.height !== size[1]) [sky.width, sky.height] = size;
  [marks.width, marks.height] = size;

  const unit = pixelsPerUnit(state, width, height);
  const camera = facing(state.look).map((axis) => along(facing(state.apex), axis));
  const place = (direction) => {
    const [u, v] = project(along(camera, direction), state.allSky);
    const [x, y] = [width / 2 + u * unit, height / 2 - v * unit];
    return x > 0 && x < width && y > 0 && y < height ? [x, y] : null;
  };
  const [dots, figure] = state.sky.kind === "stars" ? stars.dots(state, place) : [[], []];
  renderer.draw(state, dots, unit, ratio);
  const pen = marks.getContext("2d");
  pen.scale(ratio, ratio);
  drawFigure(pen, figure);
  drawNames(pen, dots);
  const apex = place([1, 0, 0]);
  if (apex && state.rapidity > 0) drawApex(pen, apex);
}

async function start() {
  const data = JSON.parse(element("data").textContent);
  const canvas = element("sky");
  // The drawing is kept, so that the picture can be saved or copied.
  const gl = canvas.getContext("webgl2", { antialias: false, preserveDrawingBuffer: true });
  if (!gl) {
    element("controls").hidden = true;
    say("This page draws with WebGL 2, which this browser lacks or has turned off. " +
      "Turn on its hardware acceleration, or open the file in another browser.");
    return;
  }
  const stars = new Stars(data);
  let renderer = null;
  let waiting = false;
  const redraw = () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      if (renderer) draw(renderer, stars, controls.state);
    });
  };
  const controls = new Controls(data, redraw);
  const load = async () => {
    const fresh = new Renderer(gl, data);
    for (const sky of data.skies) await fresh.load(sky);
    renderer = fresh;
    redraw();
  };
  canvas.addEventListener("webglcontextlost", (event) => {
    event.preventDefault();  // which asks for it back
    renderer = null;
  });
  canvas.addEventListener("webglcontextrestored", load);
  new ResizeObserver(redraw).observe(canvas);
  await load();
  if (window.top === window) canvas.focus({ focusVisible: false });
  document.body.dataset.ready = "true";
}

start().catch((error) => say(`WebGL could not draw this page: ${error.message}`));
