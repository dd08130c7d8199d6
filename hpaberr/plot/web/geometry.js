// Directions, the boost and the two projections. sky.frag has their inverses.

const RADIAN = Math.PI / 180;

function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** The unit vectors ahead, east and north, at a longitude and latitude in degrees. */
function facing([lon, lat]) {
  const [c, s] = [Math.cos(lon * RADIAN), Math.sin(lon * RADIAN)];
  const [across, up] = [Math.cos(lat * RADIAN), Math.sin(lat * RADIAN)];
  return [[c * across, s * across, up], [-s, c, 0], [-c * up, -s * up, across]];
}

function lonLat([x, y, z]) {
  return [(Math.atan2(y, x) / RADIAN + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / RADIAN];
}

/** A vector's components along some axes. */
function along(axes, vector) {
  return [dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)];
}

/** The vector that has these components along some axes. */
function from(axes, parts) {
  return [0, 1, 2].map((n) => dot(parts, axes.map((axis) => axis[n])));
}

/** Where a rest-frame direction is seen, and its Doppler factor, with the apex along x. */
function boost([x, y, z], rapidity) {
  // cos² and sin² of half the angle from the apex, without the rounding of 1 − |x|.
  const large = (1 + Math.abs(x)) / 2;
  const small = (y * y + z * z) / (4 * large);
  const ahead = Math.exp(rapidity) * (x > 0 ? large : small);
  const behind = Math.exp(-rapidity) * (x > 0 ? small : large);
  const doppler = ahead + behind;
  return [[(ahead - behind) / doppler, y / doppler, z / doppler], doppler];
}

/** From the camera's axes to a plane on which 1 is 90° from the centre, and x is to the right. */
function project([x, y, z], allSky) {
  if (!allSky) return [-y, z].map((part) => (part || 1e-12) / Math.max(1 + x, 1e-24));
  // Mollweide: solve t + sin t = π sin(latitude) by bisection, which is safe at the poles.
  let t = 0;
  for (let step = Math.PI / 2; step > 1e-6; step /= 2) {
    t += t + Math.sin(t) < Math.PI * z ? step : -step;
  }
  return [-2 / Math.PI * Math.atan2(y, x) * Math.cos(t / 2), Math.sin(t / 2)];
}

/** The inverse of project, or null beyond the edge of the sky. */
function unproject([u, v], allSky) {
  const square = u * u + v * v;
  if (!allSky) return [1 - square, -2 * u, 2 * v].map((part) => part / (1 + square));
  if (u * u / 4 + v * v >= 1) return null;
  const t = 2 * Math.asin(v);
  const lat = Math.asin((t + Math.sin(t)) / Math.PI) / RADIAN;
  return facing([-90 * u / Math.cos(t / 2), lat])[0];
}

/** The CSS pixels in one unit of that plane. Unzoomed, the first-person view spans 60°. */
function pixelsPerUnit(state, width, height) {
  if (state.view === "all-sky") return state.zoom * 0.98 * Math.min(width / 4, height / 2);
  return state.zoom * Math.min(width, height) / 2 / Math.tan(15 * RADIAN);
}

/** Takes directions, with the apex along x, to CSS pixels on a canvas and back. */
class Camera {
  constructor(state, width, height) {
    this.width = width;
    this.height = height;
    this.allSky = state.view === "all-sky";
    this.unit = pixelsPerUnit(state, width, height);
    this.axes = facing(state.look).map((axis) => along(facing(state.apex), axis));
    /** The device's pixels in one CSS pixel, and the factor by which marks grow with the screen. */
    this.ratio = Math.min(window.devicePixelRatio, 2);
    this.size = Math.max(Math.min(window.innerWidth, window.innerHeight) / 800, 1);
  }

  place(direction) {
    const [u, v] = project(along(this.axes, direction), this.allSky);
    return [this.width / 2 + u * this.unit, this.height / 2 - v * this.unit];
  }

  shows([x, y]) {
    return x > 0 && x < this.width && y > 0 && y < this.height;
  }

  directionAt([x, y]) {
    const plane = [(x - this.width / 2) / this.unit, (this.height / 2 - y) / this.unit];
    const ray = unproject(plane, this.allSky);
    return ray && from(this.axes, ray);
  }
}
