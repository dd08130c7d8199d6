// What the page shows, and the fragment of the URL that holds it.

const SWITCHES = ["aberration", "brightness", "colour", "figures", "grid"];
const VIEWS = ["first-person", "all-sky"];
const [LEAST_ZOOM, MOST_ZOOM] = [0.25, 1000];

/** step counts the tour's steps from 1, and is 0 outside it. Angles are in degrees. */
function openingState(data) {
  const switches = { aberration: true, brightness: true, colour: true, figures: true };
  return { ...switches, roll: 0, step: 0, ...structuredClone(data.opening) };
}

function toFragment(state) {
  const angles = (pair) => pair.map((angle) => +angle.toFixed(5)).join(",");
  return [
    `sky=${state.sky}`,
    `view=${state.view}`,
    `beta=${shortOf(Math.tanh(state.rapidity), 1, 7)}`,
    `apex=${angles(state.apex)}`,
    `look=${angles(state.look)}`,
    ...state.roll ? [`roll=${+state.roll.toFixed(3)}`] : [],
    `zoom=${+state.zoom.toPrecision(5)}`,
    `on=${SWITCHES.filter((name) => state[name]).join(",")}`,
    ...state.step ? [`step=${state.step}`] : [],
  ].join("&");
}

/** The part of a state that a fragment gives, and the pieces of it that cannot be read. */
function fromFragment(fragment, data, steps) {
  const number = (text) => (text.trim() ? Number(text) : NaN);
  const angles = (text) => {
    const pair = text.split(",").map(number);
    return pair.length === 2 && Math.abs(pair[0]) <= 720 && Math.abs(pair[1]) <= 90 && pair;
  };
  const readers = new Map(Object.entries({
    sky: (sky) => data.skies.some(({ key }) => key === sky) && { sky },
    view: (view) => VIEWS.includes(view) && { view },
    beta: (text) => {
      const rapidity = typedRapidity(number(text), "beta", data);
      return rapidity >= 0 && { rapidity };
    },
    apex: (text) => angles(text) && { apex: angles(text) },
    look: (text) => angles(text) && { look: angles(text) },
    roll: (text) => Math.abs(number(text)) <= 360 && { roll: number(text) },
    zoom: (text) => number(text) >= LEAST_ZOOM && number(text) <= MOST_ZOOM && { zoom: number(text) },
    on: (text) => {
      const names = text.split(",").filter(Boolean);
      const switches = Object.fromEntries(SWITCHES.map((name) => [name, names.includes(name)]));
      return names.every((name) => SWITCHES.includes(name)) && switches;
    },
    step: (text) => /^[1-9]\d*$/.test(text) && number(text) <= steps && { step: number(text) },
  }));
  // A link in a sentence often takes the punctuation after it along.
  const pieces = [...new URLSearchParams(fragment.replace(/([.,;:!?)\]'"]|%22|%3E)+$/, ""))];
  const parts = pieces.map(([key, text]) => readers.get(key)?.(text));
  const unread = pieces.filter((_, n) => !parts[n]).map((piece) => piece.join("="));
  return { linked: Object.assign({}, ...parts), unread };
}

/** Keeps the address bar up to date, no more often than browsers allow. */
class Address {
  constructor() {
    this.timer = null;
    this.pending = null;
  }

  show(fragment) {
    this.pending = fragment;
    if (this.timer === null) this.write();
  }

  write() {
    this.timer = null;
    if (this.pending === null) return;
    try {
      history.replaceState(null, "", `#${this.pending}`);
    } catch {
      // A notebook's frame has no address of its own.
    }
    this.pending = null;
    this.timer = setTimeout(() => this.write(), 350);
  }
}
