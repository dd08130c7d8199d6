// The values of a map, and its colour scale at any speed. _page.py packs them.

function unpack(base64, Type) {
  return new Type(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
}

function fromHalf(bits) {
  const [power, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  if (power === 31) return NaN;
  return (bits >> 15 ? -1 : 1) * (power ? (1 + fraction) * 2 ** (power - 15) : fraction * 2 ** -14);
}

/** Give each map its texels, which are value / scale − offset. The two CMB skies share theirs. */
function unpackMaps(skies) {
  for (const sky of skies.filter(({ values }) => values)) {
    sky.texels = Float32Array.from(unpack(sky.values, Uint16Array), fromHalf);
  }
  const named = (name) => skies.find(({ key }) => key === name);
  named("cmb").texels = named("ripples").texels;
}

/** The value in a rest-frame direction, in the map's unit. It is NaN in a gap. */
function valueAt(sky, direction) {
  const [lon, lat] = lonLat(direction);
  const column = Math.floor((540 - lon) % 360 / 360 * sky.width);
  const row = Math.min(Math.floor((90 - lat) / 360 * sky.width), sky.width / 2 - 1);
  return (sky.texels[row * sky.width + column] + sky.offset) * sky.scale;
}

/** The power of D that the state gives a sky. */
function weightOf(sky, state) {
  return state.brightness ? sky.weight ?? 0 : 0;
}

/** The logarithm of the factor by which each end of a scale has moved outward. */
function widening(sky, state) {
  return sky.follows ? Math.abs(weightOf(sky, state)) * state.rapidity : 0;
}

/** The ends of the colour scale, in the map's unit. */
function scaleEnds(sky, state) {
  const [low, high] = [sky.stops[0], sky.stops.at(-1)].map((stop) => (stop + sky.offset) * sky.scale);
  const factor = Math.exp(Math.sign(high) * widening(sky, state));
  return [low / factor, high * factor];
}

/** A value with enough digits to place it within a range. */
function valueInWords(value, [low, high]) {
  const digits = 3 + Math.floor(Math.log10(Math.max(Math.abs(value / (high - low)), 1)));
  return String(+value.toPrecision(Math.min(digits, 12))).replace(/^-/, "−");
}
