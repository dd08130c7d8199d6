// What the page shows, and the fragment of the URL that holds it.

const SWITCHES = ["aberration", "brightness", "colour", "figures", "grid"];
const VIEWS = ["first-person", "all-sky"];
const [LEAST_ZOOM, MOST_ZOOM] = [0.25, 1000];

/** step counts the tour's steps from 1, and is 0 outside it. Angles are in degrees. */
function openingState(data) {
  const switches = { aberration: true, brightness: true, colour: true, figures: true };
  return { ...switches, step: 0, ...structuredClone(data.opening) };
}

function toFragment(state) {
  const angles = (pair) => pair.map((angle) => +angle.toFixed(5)).join(",");
  return [
    `sky=${state.sky}`,
    `view=${state.view}`,
    `beta=${shortOf(Math.tanh(state.rapidity), 1, 7)}`,
    `apex=${angles(state.apex)}`,
    `look=${angles(state.look)}`,
    `zoom=${+state.zoom.toPrecision(5)}`,
    `on=${SWITCHES.filter((name) => state[name]).join(",")}`,
    ...state.step ? [`step=${state.step}`] : [],
  ].join("&");
}

/** The part of a state that a fragment gives, or null if any of it is bad. */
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
    zoom: (text) => number(text) >= LEAST_ZOOM && number(text) <= MOST_ZOOM && { zoom: number(text) },
    on: (text) => {
      const names = text.split(",").filter(Boolean);
      const switches = Object.fromEntries(SWITCHES.map((name) => [name, names.includes(name)]));
      return names.every((name) => SWITCHES.includes(name)) && switches;
    },
    step: (text) => /^[1-9]$/.test(text) && number(text) <= steps && { step: number(text) },
  }));
  const parts = [...new URLSearchParams(fragment)].map(([key, text]) => readers.get(key)?.(text));
  return parts.every(Boolean) ? Object.assign({}, ...parts) : null;
}

/** Keeps the address bar up to date, no more often than browsers allow. */
class Address {
  constructor() {
    this.timer = null;
    this.pending = null;
  }

  show(state) {
    this.pending = toFragment(state);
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
