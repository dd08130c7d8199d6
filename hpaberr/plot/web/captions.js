// The words around the sky: the legend, what is under the pointer, and a saved picture's caption.

function element(id) {
  return document.getElementById(id);
}

function legendOf(sky, state) {
  const ends = scaleEnds(sky, state);
  const stretched = widening(sky, state) > 0.1 && sky.note !== "logarithmic";
  const notes = [sky.note, stretched && "the scale follows the speed, in logarithms"];
  const [low, high] = ends.map((end) => valueInWords(end, ends));
  return { low, high, unit: sky.unit, note: notes.filter(Boolean).join("; ") };
}

function showLegend(sky, state) {
  element("legend").hidden = sky.kind !== "map";
  if (sky.kind !== "map") return;
  Object.entries(legendOf(sky, state)).forEach(([id, words]) => (element(id).textContent = words));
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

function pointerInWords({ rest, star }, sky, state) {
  const [seen, doppler] = boost(rest, state.rapidity);
  const degrees = ([x, y, z]) => {
    const angle = Math.atan2(Math.hypot(y, z), x) / RADIAN;
    return `${angle.toFixed(angle < 1 || state.rapidity < 0.05 ? 3 : 1)}°`;
  };
  const parts = [
    `${degrees(rest)} from the apex at rest`,
    `${degrees(state.aberration ? seen : rest)} as seen`,
    `D = ${doppler.toPrecision(state.rapidity < 0.05 ? 7 : 3)}`,
  ];
  if (star) parts.unshift(star.title);
  if (sky.kind === "map") {
    const value = valueAt(sky, from(facing(state.apex), rest)) * doppler ** weightOf(sky, state);
    const words = `${valueInWords(value, scaleEnds(sky, state))} ${sky.unit}`;
    parts.unshift(Number.isNaN(value) ? "no data" : words.trim());
  }
  return parts.join(" · ");
}

/** Download the view as a PNG, with its speed and its legend. */
function savePicture(scene, state, data) {
  const { camera, sky } = scene;
  const picture = document.createElement("canvas");
  [picture.width, picture.height] = [element("sky").width, element("sky").height];
  const pen = picture.getContext("2d");
  for (const id of ["sky", "marks"]) pen.drawImage(element(id), 0, 0);
  pen.scale(camera.ratio, camera.ratio);
  const size = camera.size;
  write(pen, speedInWords(state.rapidity, data), [12 * size, 20 * size], 1.2 * size, "left");
  if (sky.kind === "map") {
    const { low, high, unit, note } = legendOf(sky, state);
    const level = camera.height - 20 * size;
    pen.drawImage(element("bar"), 12 * size, level - 6 * size, 120 * size, 12 * size);
    const words = [`${low} to ${high} ${unit}`, note].filter(Boolean).join(": ");
    write(pen, words, [142 * size, level], size, "left");
  }
  const link = document.createElement("a");
  link.download = "hpaberr.png";
  link.href = picture.toDataURL();
  link.click();
}
