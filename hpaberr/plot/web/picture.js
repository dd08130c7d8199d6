// Save the view as a picture, with its captions drawn into it. Lengths are in CSS pixels.

/** The lines of some words, broken at spaces so that each fits a width. A longer word is broken too. */
function wrapped(pen, words, width) {
  const lines = [];
  for (const word of words.split(" ").flatMap((one) => piecesOf(pen, one, width))) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && pen.measureText(longer).width <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

function piecesOf(pen, word, width) {
  const pieces = [""];
  for (const letter of word) {
    if (pen.measureText(pieces.at(-1) + letter).width > width) pieces.push("");
    pieces[pieces.length - 1] += letter;
  }
  return pieces;
}

/** Write some captions from a height down, on dark bands. */
function writeLines(pen, lines, top, size) {
  lines.forEach((words, n) => {
    const half = halfBox(pen, words, size);
    label(pen, words, [6 * size + half[0], top + (2 * n + 1) * half[1]], size);
  });
}

function drawLegend(pen, { sky, camera }, state) {
  const { size, width, height } = camera;
  const { ticks, unit, note, past } = legendOf(sky, state, 3);
  const words = [unit, note, sky.hasGaps && `grey: ${gapsInWords(sky)}`].filter(Boolean).join(" · ");
  pen.font = fontOf(size);
  const lines = words ? wrapped(pen, words, width - 20 * size) : [];
  const top = height - (40 + 18 * lines.length) * size;
  const [left, length] = [46 * size, 180 * size];
  pen.fillStyle = BACKING;
  pen.fillRect(6 * size, top, length + 80 * size, 34 * size);
  pen.drawImage(element("bar"), left, top + 4 * size, length, 10 * size);
  [0, 1].filter((end) => past[end]).forEach((end) => {
    const x = left + end * length;
    pen.fillStyle = `rgb(${sky.colours.at(-end)})`;
    pen.beginPath();
    [[0, 4], [end ? 10 : -10, 9], [0, 14]].forEach(([dx, dy]) => pen.lineTo(x + dx * size, top + dy * size));
    pen.fill();
  });
  ticks.forEach((tick, n) => write(pen, tick, [left + n * length / 2, top + 25 * size], size));
  writeLines(pen, lines, top + 34 * size, size);
}

/** Download what has just been drawn as a PNG, with its title, its speed and its legend. */
function savePicture(scene, state, data) {
  const { camera, sky } = scene;
  const picture = document.createElement("canvas");
  [picture.width, picture.height] = [element("sky").width, element("sky").height];
  const pen = picture.getContext("2d");
  for (const id of ["sky", "marks"]) pen.drawImage(element(id), 0, 0);
  pen.scale(camera.ratio, camera.ratio);
  pen.font = fontOf(camera.size);
  const captions = [`${sky.name} · ${fieldInWords(camera)}`, speedInWords(state, data)];
  const lines = captions.flatMap((words) => wrapped(pen, words, camera.width - 20 * camera.size));
  writeLines(pen, lines, 6 * camera.size, camera.size);
  if (sky.kind === "map") drawLegend(pen, scene, state);
  const link = document.createElement("a");
  link.download = "hpaberr.png";
  link.href = picture.toDataURL();
  link.click();
}
