// The mouse, touch, keys and the form. They change the state, and then call changed().

const SWITCHES = ["aberration", "brightness", "colour", "grid"];

function element(id) {
  return document.getElementById(id);
}

function readout(rapidity) {
  const figures = (value) => (value < 100 ? value.toFixed(2) : value.toFixed(0));
  const beta = Math.tanh(rapidity);
  const digits = Math.max(3, Math.ceil(-Math.log10(1 - beta)) + 1);
  const [gamma, doppler] = [Math.cosh(rapidity), Math.exp(rapidity)].map(figures);
  return `β = ${beta.toFixed(digits)}    γ = ${gamma}    D ahead = ${doppler}`;
}

function showLegend(sky) {
  element("legend").hidden = sky.kind !== "map";
  if (sky.kind !== "map") return;
  [element("low").textContent, element("high").textContent] = sky.ends;
  element("unit").textContent = sky.unit;
  const pixels = Uint8ClampedArray.from(sky.colours.flatMap((colour) => [...colour, 255]));
  element("bar").getContext("2d").putImageData(new ImageData(pixels, 256), 0, 0);
}

class Controls {
  constructor(data, changed) {
    this.data = data;
    this.changed = changed;
    this.state = { look: [...data.apex], zoom: 1 };
    data.skies.forEach((sky) => element("which").add(new Option(sky.name)));
    element("speed").max = data.maxRapidity;
    element("speed").value = data.rapidity;
    element("grid").checked = data.grid;
    element("frame").textContent = `Apex (${data.frame === "icrs" ? "RA, Dec" : data.frame})`;
    this.setApex(data.apex);
    this.listenToForm();
    this.listenToPointers(element("sky"));
    element("sky").addEventListener("keydown", (event) => this.press(event));
  }

  /** Read the form, and show what follows from it. */
  read() {
    const state = this.state;
    const allSky = element("view").value === "all-sky";
    if (allSky !== state.allSky) state.zoom = 1;
    state.allSky = allSky;
    state.sky = this.data.skies[element("which").selectedIndex];
    state.rapidity = element("speed").valueAsNumber;
    const [lon, lat] = ["lon", "lat"].map((id) => element(id).valueAsNumber);
    if (Number.isFinite(lon + lat)) state.apex = [lon, clamp(lat, -90, 90)];
    SWITCHES.forEach((id) => (state[id] = element(id).checked));
    element("colour").disabled = !state.sky.glows;
    element("readout").value = readout(state.rapidity);
    element("speed").setAttribute("aria-valuetext", element("readout").value);
    showLegend(state.sky);
    this.changed();
  }

  setApex(apex) {
    [element("lon").value, element("lat").value] = apex.map((angle) => +angle.toFixed(3));
    this.read();
  }

  lookAt(look) {
    this.state.look = [look[0], clamp(look[1], -90, 90)];
    this.changed();
  }

  /** Move the sky by some CSS pixels. */
  drag(right, down) {
    const { clientWidth, clientHeight } = element("sky");
    const degrees = 100 / pixelsPerUnit(this.state, clientWidth, clientHeight);
    this.lookAt([this.state.look[0] + right * degrees, this.state.look[1] + down * degrees]);
    element("help").hidden = true;
  }

  zoomBy(factor) {
    this.state.zoom = clamp(this.state.zoom * factor, this.state.allSky ? 1 : 0.25, 400);
    element("help").hidden = true;
    this.changed();
  }

  speedUp(step) {
    element("speed").valueAsNumber += step;
    this.read();
  }

  listenToForm() {
    const state = this.state;
    for (const type of ["input", "change"]) {
      element("controls").addEventListener(type, () => {
        element("help").hidden = true;
        this.read();
      });
    }
    element("controls").addEventListener("submit", (event) => event.preventDefault());
    element("ahead").onclick = () => this.lookAt(state.apex);
    element("behind").onclick = () => this.lookAt([state.apex[0] + 180, -state.apex[1]]);
    element("here").onclick = () => {
      this.setApex(lonLat(facing(state.look)[0]));
      this.lookAt(state.apex);
    };
  }

  listenToPointers(canvas) {
    const down = new Map();
    const spread = () => {
      const [a, b] = down.values();
      return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      down.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => down.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const last = down.get(event.pointerId);
      if (!last) return;
      const before = down.size > 1 && spread();
      down.set(event.pointerId, event);
      if (before) this.zoomBy(spread() / before);
      else this.drag(event.clientX - last.clientX, event.clientY - last.clientY);
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)));
    }, { passive: false });
    canvas.ondblclick = ({ offsetX, offsetY }) => {
      const { clientWidth: width, clientHeight: height } = canvas;
      const unit = pixelsPerUnit(this.state, width, height);
      const place = [(offsetX - width / 2) / unit, (height / 2 - offsetY) / unit];
      const ray = unproject(place, this.state.allSky);
      const axes = facing(this.state.look);
      if (ray) this.setApex(lonLat([0, 1, 2].map((n) => dot(ray, axes.map((axis) => axis[n])))));
    };
  }

  press(event) {
    const action = {
      "ArrowLeft": () => this.drag(40, 0),
      "ArrowRight": () => this.drag(-40, 0),
      "ArrowUp": () => this.drag(0, 40),
      "ArrowDown": () => this.drag(0, -40),
      "+": () => this.zoomBy(1.25),
      "=": () => this.zoomBy(1.25),
      "-": () => this.zoomBy(0.8),
      "]": () => this.speedUp(0.1),
      "[": () => this.speedUp(-0.1),
      "PageUp": () => this.speedUp(0.1),
      "PageDown": () => this.speedUp(-0.1),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }
}
