// The words around the sky: the legend, and what is under the pointer.

function element(id) {
  return document.getElementById(id);
}

/** Say why something that was typed has not been used, until the next change. */
function complain(words) {
  element("unread").hidden = !words;
  element("unread").textContent = words;
}

/** The pixels to an em in the pictures of _labels.py. */
const LABEL_EM = 48;

/** Turn the addresses of the labels that matplotlib has drawn into images. */
async function loadLabels({ pictures = {} }) {
  for (const [key, src] of Object.entries(pictures)) {
    pictures[key] = Object.assign(new Image(), { src });
    await pictures[key].decode();
  }
}

/** A sky's "name" or "unit", as text or as a picture of its mathematics. */
function labelOf(sky, key) {
  const picture = sky.pictures?.[key];
  if (!picture) return sky[key];
  const image = Object.assign(picture.cloneNode(), { alt: sky[key] });
  image.style.height = `${picture.height / LABEL_EM}em`;
  return image;
}

function legendOf(sky, state, count) {
  const values = scaleTicks(sky, state, count);
  const ticks = values.map((value, n) => {
    const gap = Math.min(...[values[n - 1], values[n + 1]].map((other) => Math.abs(other - value) || Infinity));
    const error = Math.min(gap / 100, Math.max(Math.abs(value) / 1000, gap * 1e-9));
    return Math.abs(value) < error / 2 ? "0" : inWords(value, digitsOf(value, error));
  });
  const notes = [sky.note, following(sky, state).squeeze < 1 && "the scale follows the speed"];
  return { ticks, note: notes.filter(Boolean).join("; "), past: pastEnds(sky, state) };
}

function fieldInWords(camera) {
  const [across, down] = camera.field;
  const isWhole = across === 360 && down === 180;
  return `field of view: ${isWhole ? "the whole sky, " : ""}${degreesInWords(across)} × ${degreesInWords(down)}`;
}

function gapsInWords(sky) {
  return sky.positive ? "no data, or not positive" : "no data";
}

/** Why a switch has nothing to do on a sky. */
function whyDisabled(name, sky) {
  if (name === "figures") return "stars only";
  if (name === "brightness") return "for a temperature, use Colour shift";
  return sky.kind === "map" ? "a map has no colours: use Brightness" : "a photograph keeps its hues";
}

/** Make a menu as wide as its choice, which it would otherwise cut short. */
function fitMenu(menu) {
  const pen = element("bar").getContext("2d");
  const { fontSize, fontFamily } = getComputedStyle(menu);
  pen.font = `${fontSize} ${fontFamily}`;
  const ems = pen.measureText(menu.selectedOptions[0].text).width / parseFloat(fontSize);
  menu.style.width = `${Math.max(ems, 4) + 3.5}em`;
}

function showLegend(sky, state) {
  element("legend").hidden = sky.kind !== "map";
  if (sky.kind !== "map") return;
  const { ticks, note, past } = legendOf(sky, state, element("ticks").children.length);
  ticks.forEach((words, n) => (element("ticks").children[n].textContent = words));
  element("unit").replaceChildren(labelOf(sky, "unit"));
  element("note").textContent = note;
  ["under", "over"].forEach((id, end) => {
    element(id).hidden = !past[end];
    element(id).style.background = `rgb(${sky.colours.at(-end)})`;
  });
  element("gaps").hidden = !sky.hasGaps;
  element("gaps").textContent = gapsInWords(sky);
  const pixels = Uint8ClampedArray.from(sky.colours.flatMap((colour) => [...colour, 255]));
  element("bar").getContext("2d").putImageData(new ImageData(pixels, 256), 0, 0);
}

/**
 * What is at a point of the screen: its direction at rest with the apex along x, and the dot there
 * if it is a star. It is null beyond the edge of the sky.
 */
function underPointer(point, scene, state) {
  const distance = ({ at }) => Math.hypot(at[0] - point[0], at[1] - point[1]);
  const reach = 6 * scene.camera.size;
  const star = scene.dots.find((one) => one.opacity > 0.25 && distance(one) < one.radius + reach);
  if (star) return { rest: star.rest, star };
  const seen = scene.camera.directionAt(point);
  return seen && { rest: state.aberration ? boost(seen, -state.rapidity)[0] : seen };
}

/** The pieces of the reading, which are text or pictures. */
function pointerInWords({ rest, star }, sky, state, frame) {
  const [seen, doppler] = boost(rest, state.rapidity);
  const degrees = ([x, y, z]) => {
    const angle = Math.atan2(Math.hypot(y, z), x) / RADIAN;
    return `${withDecimals(angle, angle < 1 || state.rapidity < 0.05 ? 3 : 1)}°`;
  };
  const direction = from(facing(state.apex), rest);
  const names = frame === "equatorial" ? ["RA", "Dec"] : ["lon", "lat"];
  const angles = lonLat(direction).map((angle) => +angle.toFixed(1) % 360);
  const place = angles.map((angle, n) => `${names[n]} ${withDecimals(angle, 1)}°`);
  const parts = [
    `${place.join(", ")} at rest`,
    `${degrees(rest)} from the apex at rest`,
    `${degrees(state.aberration ? seen : rest)} as seen`,
    `D = ${factorInWords(doppler, state.rapidity > 0 && state.rapidity < 0.05)}`,
  ];
  if (star) parts.unshift(star.title);
  if (sky.kind !== "map") return [parts.join(" · ")];
  const reading = readingOf(sky, state, direction, doppler);
  // A unit that begins with a number would run into the reading.
  const gap = /^[$\s{]*\d/.test(sky.unit) ? " × " : " ";
  const unit = sky.unit && /\d/.test(reading) ? [gap, labelOf(sky, "unit")] : [];
  return [reading, ...unit, ` · ${parts.join(" · ")}`];
}
