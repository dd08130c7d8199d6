// The state, and the form that shows and changes it.

function isSmallScreen() {
  return Math.min(window.innerHeight, window.innerWidth) <= 600;
}

/** A phone draws no scroll bar, so a cue says that a box holds more. */
function showWhenMoreIsBelow(box, cue) {
  const update = () => (cue.hidden = box.scrollHeight - box.scrollTop - box.clientHeight < 8);
  box.addEventListener("scroll", update);
  const observer = new ResizeObserver(update);
  [box, ...box.children].forEach((one) => observer.observe(one));
}

class Controls {
  /** redraw is called after each change, and draws at the next frame. drawNow does not wait. */
  constructor(data, redraw, drawNow) {
    this.data = data;
    this.redraw = redraw;
    this.drawNow = drawNow;
    this.steps = tourSteps(data);
    this.address = new Address();
    this.playing = false;
    this.pointer = null;  // where the mouse is on the screen
    this.pin = null;  // the direction at rest that a finger has touched, and its star
    this.typedSpeed = null;  // a number that does not suit its unit, and may be waiting for another
    this.scene = null;  // as it was last drawn
    this.beforeTour = null;
    this.beforeFocus = {};  // the speed, the apex and the look when a control took the focus
    data.skies.forEach((sky) => element("which").add(new Option(sky.pictures?.name ? "Your sky" : sky.name, sky.key)));
    presets(data).forEach(({ name }) => element("preset").add(new Option(name)));
    element("frame").textContent = `Apex (${data.frame === "equatorial" ? "RA, Dec" : data.frame})`;
    element("notice").textContent = data.stars.notice;
    element("full").hidden = !document.fullscreenEnabled;
    this.state = openingState(data);
    if (navigator.maxTouchPoints > 0 || Math.min(window.innerWidth, window.innerHeight) <= 480) {
      element("help").textContent = "Touch the sky to read it, drag to look around, and pinch or double-tap to zoom.";
    }
    this.followLink(location.href);
    this.showOptions(!this.state.step && !isSmallScreen());
    window.addEventListener("hashchange", (event) => this.followLink(event.newURL));
    // On going Back, a browser may restore some of the form's entries and not others.
    window.addEventListener("pageshow", () => setTimeout(() => this.show()));
    this.listenToForm();
    showWhenMoreIsBelow(element("controls"), element("below"));
    listenToPointers(element("sky"), this);
    listenToKeys(this);
  }

  get sky() {
    return this.data.skies.find(({ key }) => key === this.state.sky);
  }

  /** The tour's step, if its words are true of the state. */
  get step() {
    const step = this.steps[this.state.step - 1];
    return step && isShown(step, this.state, this.camera) ? step : null;
  }

  followLink(url) {
    const { linked, unread } = fromFragment(new URL(url).hash.slice(1), this.data, this.steps.length);
    this.play(false);
    this.address.pending = null;
    this.beforeTour = null;
    this.state = { ...openingState(this.data), ...this.steps[linked.step - 1]?.state, ...linked };
    this.show();
    complain(unread.length ? `This part of the link could not be read: ${unread.join(", ").slice(0, 200)}` : "");
  }

  /** typing is the box that the change came from, which must not be rewritten meanwhile. */
  change(parts, typing = null) {
    const state = Object.assign(this.state, parts);
    state.rapidity = clamp(state.rapidity, 0, this.data.maxRapidity);
    state.zoom = clamp(state.zoom, state.view === "all-sky" ? 1 : LEAST_ZOOM, MOST_ZOOM);
    state.look = [state.look[0] % 360, clamp(state.look[1], -90, 90)];
    element("help").hidden = element("unread").hidden = true;
    if (typing !== element("typed")) this.typedSpeed = null;
    this.address.show(toFragment(state));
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
      if (element(id) === typing) continue;
      element(id).value = value;
      element(id).setCustomValidity("");
    }
    for (const id of SWITCHES) {
      element(id).disabled = !["aberration", "grid", ...this.sky.switches].includes(id);
      element(id).checked = state[id] && !element(id).disabled;
      const reason = element(id).nextElementSibling;
      if (reason) reason.textContent = element(id).disabled ? `(${whyDisabled(id, this.sky)})` : "";
    }
    ["which", "preset"].forEach((id) => fitMenu(element(id)));
    element("name").hidden = this.sky.key !== "map";
    element("name").replaceChildren(labelOf(this.sky, "name"));
    element("readout").value = speedInWords(state, data);
    element("speed").setAttribute("aria-valuetext", element("readout").value);
    element("lesson").hidden = !state.step;
    if (state.step) {
      element("help").hidden = true;
      element("words").textContent = this.step?.words ?? "";
      element("again").hidden = Boolean(this.step);
      element("count").textContent = `${state.step} / ${this.steps.length}`;
      // A button that is really disabled would lose the focus.
      element("back").setAttribute("aria-disabled", state.step === 1);
      element("next").setAttribute("aria-disabled", state.step === this.steps.length);
    }
    showLegend(this.sky, state);
    this.redraw();
  }

  get camera() {
    return new Camera(this.state, element("sky").clientWidth, element("sky").clientHeight);
  }

  pointAt(point) {
    this.pointer = point;
    if (point && this.pin) this.pinAt(null);
    this.showReading();
  }

  /** A finger does not stay on the screen, so its reading stays with the sky. */
  pinAt(point) {
    const found = point && this.scene && underPointer(point, this.scene, this.state);
    this.pin = found && { ...found, direction: from(facing(this.state.apex), found.rest) };
    this.showReading();
    this.redraw();
  }

  /** The pin, as underPointer would give it. */
  get pinned() {
    const star = this.sky.kind === "stars" && this.pin?.star;
    return this.pin && { star, rest: along(facing(this.state.apex), this.pin.direction) };
  }

  pinOnScreen() {
    const { aberration, rapidity } = this.state;
    return this.pin && this.camera.place(boost(this.pinned.rest, aberration ? rapidity : 0)[0]);
  }

  showReading() {
    const found = this.pinned || (this.pointer && this.scene && underPointer(this.pointer, this.scene, this.state));
    if (element("probe").hidden === Boolean(found)) this.redraw();  // the marks keep clear of it
    element("probe").hidden = !found;
    if (found) element("probe").replaceChildren(...pointerInWords(found, this.sky, this.state, this.data.frame));
  }

  /** Bring what is at one point of the screen to another. */
  drag(start, end) {
    this.turn(this.camera.rayAt(start), this.camera.rayAt(end));
  }

  turn(before, after) {
    if (before && after && angleBetween(before, after) > 0) this.change(turned(this.state, before, after));
  }

  /** Move the middle of the view by some CSS pixels. */
  nudge(right, down) {
    const middle = [element("sky").clientWidth / 2, element("sky").clientHeight / 2];
    this.drag(middle, [middle[0] + right, middle[1] + down]);
  }

  /** North up; and for the whole sky, longitude 0 in the middle, as maps are drawn. */
  standUpright() {
    this.change({ roll: 0, ...this.state.view === "all-sky" && { look: [0, 0], zoom: 1 } });
  }

  /** Each view opens upright: the whole sky as maps show it, and the first person facing the apex. */
  openView(view) {
    if (view === this.state.view) return;
    this.change({ view, zoom: 1, roll: 0, look: view === "all-sky" ? [0, 0] : this.state.apex });
  }

  /** What is at a point of the screen stays there. By default that is the middle. */
  zoomBy(factor, point = null) {
    const before = point && this.camera.rayAt(point);
    this.change({ zoom: this.state.zoom * factor });
    if (before) this.turn(before, this.camera.rayAt(point));
  }

  speedUp(step) {
    // Rounded, so that as many steps down as up lead back to rest.
    this.setSpeed({ rapidity: +(this.state.rapidity + step).toFixed(12) });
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
    if (!this.state.step) {
      this.beforeTour = { state: structuredClone(this.state), hasOptions: !element("options").hidden };
      this.showOptions(false);  // the lesson takes their room
    }
    // A control would keep the arrows for itself.
    if (!document.activeElement?.matches("#back, #next")) element("sky").focus({ focusVisible: false });
    const step = clamp(this.state.step + by, 1, this.steps.length);
    this.setSpeed({ ...structuredClone(this.steps[step - 1].state), step });
  }

  leaveTour() {
    if (!this.state.step) return;
    this.showOptions(this.beforeTour?.hasOptions ?? !isSmallScreen());
    this.setSpeed(this.beforeTour?.state ?? openingState(this.data));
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
    this.pinAt(null);
    this.leaveTour();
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

  /** On a phone the options take most of the sky's room, so it is drawn again without them. */
  save() {
    const wasShown = !element("options").hidden;
    this.showOptions(wasShown && !isSmallScreen());
    this.drawNow();
    if (this.scene) savePicture(this.scene, this.state, this.data);
    this.showOptions(wasShown);
    this.redraw();
  }

  fillScreen() {
    if (document.fullscreenElement) document.exitFullscreen();
    else if (document.fullscreenEnabled) document.documentElement.requestFullscreen();
  }

  /** Follow a box as it is typed in. While its text is no good, all is as it was before that. */
  readBox(box, parts, finished, complaint) {
    const { rapidity, apex } = { ...this.state, ...this.beforeFocus };
    this.setSpeed(parts || { rapidity, apex }, box);
    box.setCustomValidity(parts ? "" : complaint);
    if (finished && parts) this.noteFocus();
    if (finished && !parts) complain(complaint);
  }

  readSpeed(box, finished) {
    const rapidity = typedRapidity(numberIn(box.value), element("measure").value, this.data);
    const complaint = "Give a speed from rest up to γ = 1000 (β = 0.9999995), with no mark between thousands.";
    this.readBox(box, rapidity >= 0 && { rapidity }, finished, complaint);
    if (!finished) this.typedSpeed = rapidity >= 0 ? null : box.value;
  }

  /** A unit converts the speed, unless it suits a typed number that has not taken effect. */
  readMeasure(unit) {
    const [text, number] = [this.typedSpeed, numberIn(this.typedSpeed ?? "")];
    const rapidity = typedRapidity(number, unit, this.data);
    if (rapidity >= 0 && !(unit === "km/s" && number < 1)) this.setSpeed({ rapidity });
    else this.show();
    this.typedSpeed = text;  // the arrow keys may only be passing this unit
  }

  readApex(box, finished) {
    const [lon, lat] = ["lon", "lat"].map((id) => numberIn(element(id).value));
    const parts = Number.isFinite(lon) && Math.abs(lat) <= 90 && { apex: [lon % 360, lat] };
    this.readBox(box, parts, finished, "Give a longitude, and a latitude from −90 to 90.");
  }

  noteFocus() {
    const { rapidity, apex, look } = this.state;
    this.beforeFocus = { rapidity, apex, look };
  }

  leaveBox(box) {
    if (!box.reportValidity()) return;
    this.typedSpeed = null;
    element("sky").focus();
  }

  listenToForm() {
    const { data } = this;
    const readers = {
      which: (box) => this.change({ sky: box.value }),
      view: (box) => this.openView(box.value),
      speed: (box) => this.setSpeed({ rapidity: sliderRapidity(box.valueAsNumber, data) }, box),
      typed: (box, finished) => this.readSpeed(box, finished),
      measure: (box) => this.readMeasure(box.value),
      preset: (box) => {
        if (!box.selectedIndex) return;
        const { rapidity, apex } = presets(data)[box.selectedIndex - 1];
        // The arrow keys may only be passing the preset that has an apex of its own.
        const before = { ...this.state, ...this.beforeFocus };
        const look = apex && this.state.view !== "all-sky" ? apex : before.look;
        this.setSpeed({ rapidity, apex: apex ?? before.apex, look });
      },
      lon: (box, finished) => this.readApex(box, finished),
      lat: (box, finished) => this.readApex(box, finished),
    };
    SWITCHES.forEach((id) => (readers[id] = (box) => this.change({ [id]: box.checked })));
    for (const [id, read] of Object.entries(readers)) {
      element(id).addEventListener("input", () => read(element(id), false));
      element(id).addEventListener("change", () => read(element(id), true));
    }
    element("preset").addEventListener("blur", () => {
      element("preset").selectedIndex = 0;
      fitMenu(element("preset"));
    });
    element("controls").addEventListener("focusin", () => this.noteFocus());
    element("controls").addEventListener("focusout", (event) => {
      this.beforeFocus = {};
      if (event.relatedTarget === element("measure")) return;
      if (event.target === element("measure")) this.typedSpeed = null;
      if (event.target.matches(".number, #measure")) this.show();
    });
    element("controls").addEventListener("submit", (event) => event.preventDefault());

    const buttons = {
      play: () => this.play(!this.playing),
      reset: () => this.reset(),
      tour: () => this.turnPage(1 - this.state.step),
      back: () => this.turnPage(-1),
      next: () => this.turnPage(1),
      again: () => this.turnPage(0),
      leave: () => this.leaveTour(),
      upright: () => this.standUpright(),
      ahead: () => this.change({ look: this.state.apex }),
      behind: () => this.change({ look: [this.state.apex[0] + 180, -this.state.apex[1]] }),
      here: () => this.flyToward([element("sky").clientWidth / 2, element("sky").clientHeight / 2]),
      more: () => this.showOptions(element("options").hidden),
      fold: () => this.fold(),
      full: () => this.fillScreen(),
      save: () => this.save(),
    };
    Object.entries(buttons).forEach(([id, action]) => (element(id).onclick = action));
  }
}
