// The speed in each of its forms. The state holds the rapidity η: β = tanh η and γ = cosh η.

/** The slider is logarithmic in βγ above this, so that the Earth's 30 km/s has a place on it. */
const SLIDER_FLOOR = 3e-5;

function sliderPlace(rapidity, data) {
  const stretched = (value) => Math.asinh(Math.sinh(value) / SLIDER_FLOOR);
  return stretched(rapidity) / stretched(data.maxRapidity);
}

function sliderRapidity(place, data) {
  const top = Math.asinh(Math.sinh(data.maxRapidity) / SLIDER_FLOOR);
  return Math.asinh(SLIDER_FLOOR * Math.sinh(place * top));
}

/** A typed number, whose decimal mark may be a comma. NaN if that could mark thousands instead. */
function numberIn(text) {
  const plain = text.trim().replace("−", "-");
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain) || /^[1-9]\d{0,2},\d{3}$/.test(plain)) return NaN;
  return Number(plain.replace(",", "."));
}

/** The rapidity for a speed in "km/s", "beta" or "gamma", or NaN if the page cannot show it. */
function typedRapidity(value, unit, data) {
  const beta = unit === "km/s" ? value / data.lightSpeed : value;
  const rapidity = unit === "gamma" ? Math.acosh(value) : Math.atanh(beta);
  const isShown = rapidity >= 0 && rapidity < data.maxRapidity + 1e-4;
  return isShown ? Math.min(rapidity, data.maxRapidity) : NaN;
}

/** A number with enough digits that it does not round to a limit which it only approaches. */
function shortOf(value, limit, digits) {
  const more = Math.ceil(-Math.log10(Math.abs(1 - value / limit) || 1));
  return String(+value.toPrecision(clamp(digits + more - 1, digits, 15)));
}

function speedIn(unit, rapidity, data) {
  const beta = Math.tanh(rapidity);
  if (unit === "km/s") return shortOf(beta * data.lightSpeed, data.lightSpeed, 4);
  return unit === "gamma" ? shortOf(Math.cosh(rapidity), 1, 4) : shortOf(beta, 1, 3);
}

function speedInWords(state, data) {
  const { rapidity } = state;
  const isSlow = rapidity > 0 && rapidity < 0.05;
  const figures = (value) => factorInWords(value, isSlow);
  return [
    `β = ${speedIn("beta", rapidity, data)}${isSlow ? ` (${speedIn("km/s", rapidity, data)} km/s)` : ""}`,
    `γ = ${figures(Math.cosh(rapidity))}`,
    `D ahead = ${figures(Math.exp(rapidity))}`,
    `D behind = ${figures(Math.exp(-rapidity))}`,
    `half of the sky within ${degreesInWords(halfSkyAngle(state))}`,
  ].join(" · ");
}

/** Speeds to choose by name. One may bring its own apex. */
function presets(data) {
  const ofKilometres = (speed) => Math.atanh(speed / data.lightSpeed);
  return [
    { name: "At rest", rapidity: 0 },
    { name: "The Earth's orbit, 30 km/s", rapidity: ofKilometres(29.78) },
    { name: "The Sun's motion, 370 km/s", rapidity: Math.atanh(data.sun.beta), apex: data.sun.apex },
    ...[0.1, 0.5, 0.9, 0.99].map((beta) => ({ name: `β = ${beta}`, rapidity: Math.atanh(beta) })),
    ...[100, 1000].map((gamma) => ({ name: `γ = ${gamma}`, rapidity: Math.acosh(gamma) })),
  ];
}

/** The rapidity some seconds later, under a steady thrust. A dipole needs a gentler start. */
function accelerated(rapidity, seconds, hasMonopole) {
  const gentle = hasMonopole ? 0.8 * (rapidity + SLIDER_FLOOR) : Infinity;
  return rapidity + seconds * Math.min(0.3, gentle);
}
