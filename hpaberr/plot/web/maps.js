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
  for (const sky of skies.filter(({ texels }) => texels)) {
    sky.blocks = blocksOf(sky);
    sky.hasGaps = sky.texels.some((value) => Number.isNaN(value) || (sky.positive && value <= -sky.offset));
  }
}

/** The least and the greatest texel in each block of the map, with the direction of each. */
function blocksOf({ width, texels }) {
  const side = 16;
  const ends = new Map();
  texels.forEach((value, at) => {
    if (Number.isNaN(value)) return;
    const key = Math.floor(at / width / side) * width + Math.floor(at % width / side);
    const [low, high] = ends.get(key) ?? [at, at];
    ends.set(key, [value < texels[low] ? at : low, value > texels[high] ? at : high]);
  });
  return [...ends.values()].flat().map((at) => {
    const [x, y] = [at % width, Math.floor(at / width)].map((place) => (place + 0.5) * 360 / width);
    return { texel: texels[at], direction: facing([180 - x, 90 - y])[0] };
  });
}

/** Whether some of the boosted map lies under the colour bar's low end, and over its high end. */
function pastEnds(sky, state) {
  const [low, high] = scaleTicks(sky, state, 2);
  const apex = facing(state.apex);
  const isFollowing = following(sky, state).squeeze < 1;
  const past = [false, false];
  // At speed, a speck of the map around the antapex fills most of the sky.
  const behind = apex[0].map((part) => -part);
  const speck = { texel: valueAt(sky, behind)[0] / sky.scale - sky.offset, direction: behind };
  for (const { texel, direction } of [...sky.blocks, speck]) {
    const [gain, sign] = gainOf(sky, state, Math.log(boost(along(apex, direction), state.rapidity)[1]));
    const value = sign * (texel + sky.offset) * sky.scale * Math.exp(gain);
    const rounding = 1e-3 * Math.abs(texel) * sky.scale * Math.exp(gain);
    if (isFollowing && isOffScale(sky, gain)) past[+(gain * high > 0)] = true;
    past[0] ||= value + rounding < low;
    past[1] ||= value - rounding > high;
  }
  return past;
}

/** Whether an emission law has passed the end of its table, so that its value is not known. */
function isOffScale(sky, gain) {
  return Boolean(sky.law) && Math.abs(gain) > sky.law.most - 1e-3;
}

/**
 * The value in a rest-frame direction and its error, in the map's unit. It is bilinear between the
 * known texels, as the picture is, and NaN in a gap.
 */
function valueAt(sky, direction) {
  const { width, texels } = sky;
  const [lon, lat] = lonLat(direction);
  const [x, y] = [(540 - lon) % 360, 90 - lat].map((angle) => angle / 360 * width - 0.5);
  const texel = (column, row) => texels[clamp(row, 0, width / 2 - 1) * width + (column + width) % width];
  let [total, known, bend] = [0, 0, 0];
  for (const [column, row] of [[0, 0], [0, 1], [1, 0], [1, 1]].map(([i, j]) => [Math.floor(x) + i, Math.floor(y) + j])) {
    const here = texel(column, row);
    if (Number.isNaN(here)) continue;
    const share = (1 - Math.abs(x - column)) * (1 - Math.abs(y - row));
    total += share * here;
    known += share;
    const second = (i, j) => Math.abs(texel(column - i, row - j) + texel(column + i, row + j) - 2 * here) || 0;
    bend = Math.max(bend, second(1, 0) + second(0, 1));
  }
  // A peak between the texels is missed by up to half of the second differences, and a half-precision
  // number is off by 5e-4 of itself.
  const error = bend / 2 + 5e-4 * Math.abs(total);
  return [known < 0.5 ? NaN : (total / known + sky.offset) * sky.scale, error * sky.scale];
}

/** Whether the switch that gives a sky its Doppler factor is on. A temperature's is its colour. */
function isShifted(sky, state) {
  return sky.kind !== "stars" && state[sky.switches[0]];
}

/** The logarithm of the size of a sky's Doppler factor, and its sign. sky.frag does the same. */
function gainOf(sky, state, logDoppler) {
  if (!isShifted(sky, state)) return [0, 1];
  if (!sky.law) return [sky.weight * logDoppler, 1];
  const { gains, signs, reach } = sky.law;
  const at = clamp((logDoppler / reach + 1) / 2, 0, 1 - 1e-9) * (gains.length - 1);
  const row = Math.floor(at);
  return [gains[row] + (at - row) * (gains[row + 1] - gains[row]), signs[Math.round(at)]];
}

/**
 * How a scale follows the speed. The logarithm of a value over the scale's geometric middle is
 * shifted and squeezed, so that all that the boost can give falls in the scale at rest.
 */
function following(sky, state) {
  const steps = Array.from({ length: 33 }, (_, n) => (n / 16 - 1) * state.rapidity);
  const gains = steps.map((logDoppler) => gainOf(sky, state, logDoppler)[0]);
  const [least, most] = [Math.min(...gains), Math.max(...gains)];
  if (!sky.follows || least === most) return { middle: 1, shift: 0, squeeze: 1 };
  const [low, high] = [sky.stops[0], sky.stops.at(-1)].map((stop) => stop + sky.offset);
  const span = Math.abs(Math.log(high / low));
  const middle = Math.sign(high) * Math.sqrt(low * high);
  return { middle, shift: (least + most) / 2, squeeze: span / (span + most - least) };
}

/** The values at so many even places along the colour bar, in the map's unit. */
function scaleTicks(sky, state, count) {
  const { middle, shift, squeeze } = following(sky, state);
  return Array.from({ length: count }, (_, n) => {
    const atRest = sky.stops[n * (sky.stops.length - 1) / (count - 1)] + sky.offset;
    return sky.scale * (squeeze < 1 ? middle * Math.exp(Math.log(atRest / middle) / squeeze + shift) : atRest);
  });
}

/**
 * A map's value to as many as three digits that are right, with ≈ if it has only one or is padded with
 * zeros, and with its error if it has none. Beside a monopole it has as many more as tell the colours of the bar apart.
 */
function readingOf(sky, state, direction, doppler) {
  const [gain, sign] = gainOf(sky, state, Math.log(doppler));
  const [size, error] = valueAt(sky, direction).map((one) => one * Math.exp(gain));
  if (Number.isNaN(size)) return "no data";
  if (isOffScale(sky, gain)) return `off the scale: too ${gain < 0 ? "faint" : "bright"}`;
  const [low, high] = scaleTicks(sky, state, 2);
  const most = sky.hasMonopole ? Math.max(digitsOf(size, (high - low) / 500), 3) : 3;
  const sure = size || error ? digitsOf(size, error) : most;
  const isRough = sure < clamp(digitsOf(size, 1) || 0, 2, 3);
  const number = size ? withDigits(sign * size, clamp(sure, 1, most)) : 0;
  return `${isRough ? "≈" : ""}${number}${sure < 1 ? ` ± ${withDigits(error, 1)}` : ""}`;
}
