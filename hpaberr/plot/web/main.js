// Start the page, and draw it whenever something changes.

function say(text) {
  element("message").textContent = text;
  element("message").hidden = !text;
  element("help").hidden = true;
}

/** All that is to be drawn. glows says whether the shader draws the CMB's glow, at its true size. */
function compose(data, stars, sky, state) {
  const camera = new Camera(state, element("sky").clientWidth, element("sky").clientHeight);
  const scene = { sky, camera, dots: [], figures: [], glowRadius: 0 };
  scene.glows = sky.kind === "stars" && state.colour && state.brightness;
  if (sky.kind !== "stars") return scene;

  // Among the stars the CMB is a dot like theirs, until its true size is the larger.
  let cmb = null;
  if (scene.glows && state.aberration) {
    const [flux, colour] = cmbAsStar(data, state.rapidity);
    const radius = glowAngle(data, state.rapidity) * camera.unit * (camera.allSky ? Math.SQRT1_2 : 0.5);
    scene.glows = radius > dotOf(flux)[0] * DOT * camera.size;
    if (scene.glows) scene.glowRadius = radius;
    else if (flux > 1e-3) cmb = [flux, colour];
  }
  scene.dots = stars.dots(state, camera, cmb);
  if (state.figures) scene.figures = stars.figures(state, camera);
  return scene;
}

function draw(renderer, scene, state, data) {
  const { width, height, ratio } = scene.camera;
  const size = [width, height].map((length) => Math.round(length * ratio));
  const [sky, marks] = [element("sky"), element("marks")];
  if (sky.width !== size[0] || sky.height !== size[1]) [sky.width, sky.height] = size;
  [marks.width, marks.height] = size;
  renderer.draw(scene, state);
  element("field").textContent = fieldInWords(scene.camera);
  const pen = marks.getContext("2d");
  pen.scale(ratio, ratio);
  drawMarks(pen, scene, state, data, captionBoxes());
}

async function start() {
  const data = JSON.parse(element("data").textContent);
  const canvas = element("sky");
  // The drawing is kept, so that the picture can be saved or copied.
  const gl = canvas.getContext("webgl2", { antialias: false, preserveDrawingBuffer: true });
  if (!gl) {
    for (const id of ["controls", "fold", "readout", "field"]) element(id).hidden = true;
    say("This page draws with WebGL 2, which this browser lacks or has turned off. " +
      "Turn on its hardware acceleration, or open the file in another browser.");
    return;
  }
  unpackMaps(data.skies);
  await Promise.all(data.skies.map(loadLabels));
  const stars = new Stars(data);
  let renderer = null;
  let waiting = false;
  const drawNow = () => {
    if (!renderer) return;
    controls.scene = compose(data, stars, controls.sky, controls.state);
    controls.scene.pin = controls.pinOnScreen();
    draw(renderer, controls.scene, controls.state, data);
    controls.showReading();
  };
  const redraw = () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      drawNow();
    });
  };
  const controls = new Controls(data, redraw, drawNow);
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
