// The mouse, touch and keys. Each calls a method of the controls.

/** Two taps within so many milliseconds and CSS pixels are a double tap. */
const [TAP_TIME, TAP_REACH] = [350, 30];

function listenToPointers(canvas, controls) {
  const down = new Map();
  const placeOf = (event) => {
    const { x, y } = canvas.getBoundingClientRect();
    return [event.clientX - x, event.clientY - y];
  };
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  const isSoonAndNear = (a, b) => a && b.timeStamp - a.timeStamp < TAP_TIME && apart(a, b) < TAP_REACH;
  let [press, lastTap, hadReading] = [null, null, false];

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    down.set(event.pointerId, event);
    press = event;
    hadReading = Boolean(controls.pin);
    if (event.pointerType === "mouse") controls.pointAt(placeOf(event));
    else controls.pinAt(down.size > 1 ? null : placeOf(event));
  };
  canvas.onpointercancel = (event) => down.delete(event.pointerId);
  canvas.onpointerup = (event) => {
    const isTap = event.pointerType !== "mouse" && down.size === 1 && isSoonAndNear(press, event);
    const isDouble = isTap && isSoonAndNear(lastTap, press);
    down.delete(event.pointerId);
    lastTap = isTap && !isDouble ? event : null;
    if (isDouble) controls.zoomBy(2, placeOf(event));
    else if (isTap && hadReading) controls.pinAt(null);
  };
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && controls.pointAt(null);
  canvas.onpointermove = (event) => {
    const last = down.get(event.pointerId);
    if (event.pointerType === "mouse") controls.pointAt(placeOf(event));
    if (!last) return;
    const other = [...down.values()].find((one) => one !== last);
    down.set(event.pointerId, event);
    // In a pinch, the sky stays under the finger that has not moved.
    if (other) controls.zoomBy((apart(event, other) || 1) / (apart(last, other) || 1), placeOf(other));
    else controls.drag(placeOf(last), placeOf(event));
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    controls.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), placeOf(event));
  }, { passive: false });
  canvas.ondblclick = (event) => press?.pointerType === "mouse" && controls.flyToward(placeOf(event));
}

/** The keys that each kind of control needs for itself, while it has the focus. */
const KEPT_KEYS = [
  [".number, select", /^(?!Page|Escape)/],
  ["[type=range]", /^Arrow/],
  ["button, summary, [type=checkbox]", /^ $/],
];

/** What each key does. A second action is for the tour. A clicker sends the Page keys. */
function keyActions(controls) {
  const [next, back] = [1, -1].map((by) => () => controls.turnPage(by));
  return new Map(Object.entries({
    "PageDown": [next],
    "PageUp": [back],
    "ArrowRight": [() => controls.nudge(-40, 0)],
    "ArrowLeft": [() => controls.nudge(40, 0)],
    "ArrowDown": [() => controls.nudge(0, -40)],
    "ArrowUp": [() => controls.nudge(0, 40)],
    " ": [() => controls.play(!controls.playing), next],
    "Escape": [() => controls.leaveTour()],
    "+": [() => controls.zoomBy(1.25)],
    "=": [() => controls.zoomBy(1.25)],
    "-": [() => controls.zoomBy(0.8)],
    "]": [() => controls.speedUp(0.1)],
    "[": [() => controls.speedUp(-0.1)],
    "r": [() => controls.reset()],
    "h": [() => controls.fold()],
    "f": [() => controls.fillScreen()],
  }));
}

/** Whether a key is the browser's. Many keyboards make [ and ] with AltGr, or with Option. */
function isBrowsers(event) {
  const makesBracket = "[]".includes(event.key) && (event.altKey || event.getModifierState("AltGraph"));
  return event.metaKey || ((event.ctrlKey || event.altKey) && !makesBracket);
}

function listenToKeys(controls) {
  const actions = keyActions(controls);
  window.addEventListener("keydown", (event) => {
    const { key = "", target } = event;
    if (key === "Enter" && target.matches?.(".number")) controls.leaveBox(target);
    const [usual, inTour = usual] = actions.get(key.length === 1 ? key.toLowerCase() : key) ?? [];
    const isKept = KEPT_KEYS.some(([selector, keys]) => target.matches?.(selector) && keys.test(key));
    if (!usual || isKept || isBrowsers(event)) return;
    event.preventDefault();
    (controls.state.step ? inTour : usual)();
  });

  // After the mouse has used a control, the keys go back to the sky.
  let byPointer = false;
  window.addEventListener("pointerdown", () => (byPointer = true), true);
  window.addEventListener("keydown", () => (byPointer = false), true);
  const release = (selector) => (event) => {
    if (byPointer && event.target.matches(selector)) element("sky").focus({ focusVisible: false });
  };
  window.addEventListener("click", release("button, [type=checkbox], [type=range]"));
  window.addEventListener("change", release("select"));
}
