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

/** Where a rest-frame direction is seen, and its Doppler factor, with the apex along x. */
function boost([x, y, z], rapidity) {
  const ahead = Math.exp(rapidity) * (1 + x) / 2;
  const behind = Math.exp(-rapidity) * (1 - x) / 2;
  const doppler = ahead + behind;
  return [[(ahead - behind) / doppler, y / doppler, z / doppler], doppler];
}

/** From the camera's axes to a plane on which 1 is 90° from the centre, and x is to the right. */
function project([x, y, z], allSky) {
  if (!allSky) return [-y / (1 + x), z / (1 + x)];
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
  if (state.allSky) return state.zoom * 0.98 * Math.min(width / 4, height / 2);
  return state.zoom * Math.min(width, height) / 2 / Math.tan(15 * RADIAN);
}
