// The state, and the form that shows and changes it.

class Controls {
  /** redraw is called after each change. */
  constructor(data, redraw) {
    this.data = data;
    this.redraw = redraw;
    this.steps = tourSteps(data);
    this.address = new Address();
    this.playing = false;
    this.pointer = null;
    this.scene = null;  // as it was last drawn
    data.skies.forEach((sky) => element("which").add(new Option(sky.name, sky.key)));
    presets(data).forEach(({ name }) => element("preset").add(new Option(name)));
    element("frame").textContent = `Apex (${data.frame === "icrs" ? "RA, Dec" : data.frame})`;
    element("notice").textContent = data.stars.notice;
    element("full").hidden = !document.fullscreenEnabled;
    this.state = openingState(data);
    this.followLink();
    this.showOptions(!this.state.step && Math.min(window.innerHeight, window.innerWidth) > 600);
    window.addEventListener("hashchange", () => this.followLink());
    this.listenToForm();
    listenToPointers(element("sky"), this);
    listenToKeys(this);
  }

  get sky() {
    return this.data.skies.find(({ key }) => key === this.state.sky);
  }

  followLink() {
    const linked = fromFragment(location.hash.slice(1), this.data, this.steps.length);
    if (linked) {
      this.state = { ...openingState(this.data), ...this.steps[linked.step - 1]?.state, ...linked };
    }
    this.show();
  }

  /** typing is the box that the change came from, which must not be rewritten meanwhile. */
  change(parts, typing = null) {
    const state = Object.assign(this.state, parts);
    state.rapidity = clamp(state.rapidity, 0, this.data.maxRapidity);
    state.zoom = clamp(state.zoom, state.view === "all-sky" ? 1 : LEAST_ZOOM, MOST_ZOOM);
    state.look = [state.look[0] % 360, clamp(state.look[1], -90, 90)];
    element("help").hidden = true;
    this.address.show(state);
    this.show(typing);
  }

  show(typing = null) {
    const { state, data } = this;
    const values = {
      which: state.sky,
      view: state.view,
      speed: sliderPlace(state.rapidity, data),
      typed: speedIn(element("measure").value, state.rapidity, data),
      lon: +state.apex[0].toFixed(2),
      lat: +state.apex[1].toFixed(2),
    };
    for (const [id, value] of Object.entries(values)) {
      if (element(id) !== typing) element(id).value = value;
    }
    element("typed").setCustomValidity("");
    SWITCHES.forEach((id) => (element(id).checked = state[id]));
    element("colour").disabled = !this.sky.glows;
    element("figures").disabled = this.sky.kind !== "stars";
    element("readout").value = speedInWords(state.rapidity, data);
    element("speed").setAttribute("aria-valuetext", element("readout").value);
    element("lesson").hidden = !state.step;
    if (state.step) {
      element("help").hidden = true;
      element("words").textContent = this.steps[state.step - 1].words;
      element("count").textContent = `${state.step} / ${this.steps.length}`;
      element("back").disabled = state.step === 1;
      element("next").disabled = state.step === this.steps.length;
    }
    showLegend(this.sky, state);
    this.redraw();
  }

  pointAt(point) {
    this.pointer = point;
    const found = point && this.scene && underPointer(point, this.scene, this.state);
    element("probe").hidden = !found;
    if (found) element("probe").textContent = pointerInWords(found, this.scene.sky, this.state);
  }

  /** Move the sky by some CSS pixels. */
  drag(right, down) {
    const { clientWidth, clientHeight } = element("sky");
    const degrees = 100 / pixelsPerUnit(this.state, clientWidth, clientHeight);
    const [lon, lat] = this.state.look;
    this.change({ look: [lon + right * degrees, lat + down * degrees] });
  }

  zoomBy(factor) {
    this.change({ zoom: this.state.zoom * factor });
  }

  speedUp(step) {
    this.setSpeed({ rapidity: this.state.rapidity + step });
  }

  setSpeed(parts, typing = null) {
    this.play(false);
    this.change(parts, typing);
  }

  /** Head for what is seen at a point of the screen, and turn to face it. */
  flyToward(point) {
    const found = this.scene && underPointer(point, this.scene, this.state);
    if (!found) return;
    const apex = lonLat(from(facing(this.state.apex), found.rest));
    this.change({ apex, look: apex });
  }

  turnPage(by) {
    if (!this.state.step && by < 0) return;
    if (!this.state.step) this.showOptions(false);  // the lesson takes their room
    const step = clamp(this.state.step + by, 1, this.steps.length);
    this.setSpeed({ ...structuredClone(this.steps[step - 1].state), step });
  }

  play(on) {
    cancelAnimationFrame(this.frame);
    this.playing = on;
    element("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    if (this.state.rapidity >= this.data.maxRapidity) this.change({ rapidity: 0 });
    let before = performance.now();
    const advance = () => {
      const seconds = Math.min((performance.now() - before) / 1000, 0.25);
      before = performance.now();
      const hasMonopole = this.sky.follows && this.sky.offset !== 0;
      this.change({ rapidity: accelerated(this.state.rapidity, seconds, hasMonopole) });
      if (this.state.rapidity < this.data.maxRapidity) this.frame = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(advance);
  }

  reset() {
    this.setSpeed(openingState(this.data));
  }

  fold() {
    const folded = (element("controls").hidden = !element("controls").hidden);
    element("fold").textContent = folded ? "Controls" : "Hide";
    element("fold").setAttribute("aria-expanded", !folded);
  }

  showOptions(shown) {
    element("options").hidden = !shown;
    element("more").textContent = shown ? "Less" : "More";
    element("more").setAttribute("aria-expanded", shown);
  }

  fillScreen() {
    if (document.fullscreenElement) document.exitFullscreen();
    else if (document.fullscreenEnabled) document.documentElement.requestFullscreen();
  }

  readTypedSpeed(box, finished) {
    const rapidity = typedRapidity(box.valueAsNumber, element("measure").value, this.data);
    if (rapidity >= 0) {
      this.setSpeed({ rapidity }, box);
    } else if (finished) {
      box.setCustomValidity("Give a speed from rest up to γ = 1000, which is β = 0.9999995.");
      box.reportValidity();
    }
  }

  readApex(box) {
    const [lon, lat] = ["lon", "lat"].map((id) => element(id).valueAsNumber);
    if (Number.isFinite(lon + lat)) this.change({ apex: [lon % 360, clamp(lat, -90, 90)] }, box);
  }

  listenToForm() {
    const { data } = this;
    const readers = {
      which: (box) => this.change({ sky: box.value }),
      view: (box) => this.change({ view: box.value, zoom: 1 }),
      speed: (box) => this.setSpeed({ rapidity: sliderRapidity(box.valueAsNumber, data) }, box),
      typed: (box, finished) => this.readTypedSpeed(box, finished),
      measure: () => this.show(),
      preset: (box) => {
        if (!box.selectedIndex) return;
        const { rapidity, apex } = presets(data)[box.selectedIndex - 1];
        const turn = apex && this.state.view !== "all-sky" ? { look: apex } : {};
        this.setSpeed({ rapidity, apex: apex ?? this.state.apex, ...turn });
      },
      lon: (box) => this.readApex(box),
      lat: (box) => this.readApex(box),
    };
    SWITCHES.forEach((id) => (readers[id] = (box) => this.change({ [id]: box.checked })));
    for (const [id, read] of Object.entries(readers)) {
      element(id).addEventListener("input", () => read(element(id), false));
      element(id).addEventListener("change", () => read(element(id), true));
    }
    element("preset").addEventListener("blur", () => (element("preset").selectedIndex = 0));
    element("controls").addEventListener("submit", (event) => event.preventDefault());

    const buttons = {
      play: () => this.play(!this.playing),
      reset: () => this.reset(),
      tour: () => this.turnPage(1 - this.state.step),
      back: () => this.turnPage(-1),
      next: () => this.turnPage(1),
      leave: () => this.change({ step: 0 }),
      ahead: () => this.change({ look: this.state.apex }),
      behind: () => this.change({ look: [this.state.apex[0] + 180, -this.state.apex[1]] }),
      here: () => this.flyToward([element("sky").clientWidth / 2, element("sky").clientHeight / 2]),
      more: () => this.showOptions(element("options").hidden),
      fold: () => this.fold(),
      full: () => this.fillScreen(),
      save: () => this.scene && savePicture(this.scene, this.state, data),
    };
    Object.entries(buttons).forEach(([id, action]) => (element(id).onclick = action));
  }
}
