// Starlight, as in _starlight.py.

function unpack(base64, Type) {
  return new Type(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
}

/** The luminance in cd/m² and the colour at a temperature, from the rows of black_body.csv. */
function blackBody(table, kelvin) {
  const last = table.length - 1;
  const at = (Math.log(kelvin) - table[0][0]) / (table[last][0] - table[0][0]) * last;
  if (at < 0) return [0, table[0].slice(2)];
  const row = Math.min(Math.floor(at), last - 1);
  const mixed = (n) => table[row][n] + (at - row) * (table[row + 1][n] - table[row][n]);
  return [Math.exp(mixed(1)), [mixed(2), mixed(3), mixed(4)]];
}

/** The visible flux and the colour of the spot of CMB ahead, as if it were a star. */
function cmbGlare(data, rapidity) {
  const step = 0.01;
  let total = 0;
  let sum = [0, 0, 0];
  for (let n = 0.5; n < 400; n++) {
    const doppler = Math.exp(rapidity - step * n);
    const [light, colour] = blackBody(data.blackBodies, doppler * data.cmbKelvin);
    total += light / doppler;
    sum = sum.map((part, channel) => part + colour[channel] * light / doppler);
  }
  if (!total) return [0, sum];
  const flux = 2 * Math.PI * step * total / Math.sinh(rapidity) / data.luxAtZero;
  return [flux, sum.map((part) => part / total)];
}

class Stars {
  constructor(data) {
    this.data = data;
    this.rows = unpack(data.stars.rows, Float32Array);
  }

  /** Each star's direction, with the apex along x, and its flux, colour and name. */
  seen(state) {
    const { blackBodies, stars } = this.data;
    const apex = facing(state.apex);
    const out = [];
    for (let row = 0; 5 * row < this.rows.length; row++) {
      const [x, y, z, flux, kelvin] = this.rows.subarray(5 * row, 5 * row + 5);
      const rest = along(apex, [x, y, z]);
      const [moved, doppler] = boost(rest, state.rapidity);
      const [before, own] = blackBody(blackBodies, kelvin);
      const [after, shifted] = blackBody(blackBodies, doppler * kelvin);
      // The glow of the CMB outshines the stars in front of it.
      const glow = blackBody(blackBodies, doppler * this.data.cmbKelvin)[0];
      const clear = state.colour ? 1 / (1 + 100 * glow) : 1;
      out.push({
        direction: state.aberration ? moved : rest,
        flux: state.brightness ? flux * after / before / doppler ** 2 * clear : flux,
        colour: state.colour ? shifted : own,
        name: stars.names[row],
      });
    }
    return out;
  }

  /** The dots on the screen, and those of Orion. place takes a direction to CSS pixels, or null. */
  dots(state, place) {
    const stars = this.seen(state);
    const [flux, colour] = cmbGlare(this.data, state.rapidity);
    if (state.colour && state.brightness && state.aberration && flux > 1e-3) {
      stars.push({ direction: [1, 0, 0], flux, colour, name: "the CMB" });
    }
    for (const star of stars) {
      const light = (star.flux / 0.012) ** 0.62;
      star.at = light > 0.004 ? place(star.direction) : null;
      star.radius = clamp(Math.sqrt(light), 1, 9);
      star.opacity = Math.min(light, 1);
    }
    const figure = this.data.stars.figure.map((row) => stars[row].at);
    return [stars.filter((star) => star.at).sort((a, b) => a.flux - b.flux), figure];
  }
}
