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

/** Write captions from a height down, on dark bands, and return their boxes. A line may be an image. */
function writeLines(pen, lines, top, size) {
  return lines.map((line, n) => {
    const isText = typeof line === "string";
    const scale = Math.min(14 / LABEL_EM, 18 / line.height) * size;
    const half = isText ? halfBox(pen, line, size) : [line.width * scale / 2 + 4 * size, 9 * size];
    const centre = [6 * size + half[0], top + (2 * n + 1) * half[1]];
    if (isText) {
      label(pen, line, centre, size);
    } else {
      pen.fillStyle = BACKING;
      pen.fillRect(centre[0] - half[0], centre[1] - half[1], 2 * half[0], 2 * half[1]);
      pen.drawImage(line, 10 * size, centre[1] - line.height * scale / 2, line.width * scale, line.height * scale);
    }
    return { centre, half };
  });
}

/** The lines of a sky's "name" or "unit", and of the words that follow it. */
function labelLines(pen, { sky, camera }, key, words) {
  const picture = sky.pictures?.[key];
  const text = [!picture && sky[key], ...words].filter(Boolean).join(" · ");
  pen.font = fontOf(camera.size);
  return [...picture ? [picture] : [], ...text ? wrapped(pen, text, camera.width - 20 * camera.size) : []];
}

/** It returns the boxes that it fills. */
function drawLegend(pen, scene, state) {
  const { sky, camera: { size, height } } = scene;
  const { ticks, note, past } = legendOf(sky, state, 3);
  const lines = labelLines(pen, scene, "unit", [note, sky.hasGaps && `grey: ${gapsInWords(sky)}`]);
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
  const bar = { centre: [left + length / 2, top + 17 * size], half: [length / 2 + 40 * size, 17 * size] };
  return [bar, ...writeLines(pen, lines, top + 34 * size, size)];
}

/** Download what has just been drawn as a PNG, with its title, its speed and its legend. */
function savePicture(scene, state, data) {
  const { camera, sky } = scene;
  const picture = document.createElement("canvas");
  [picture.width, picture.height] = [element("sky").width, element("sky").height];
  const pen = picture.getContext("2d");
  pen.drawImage(element("sky"), 0, 0);
  pen.scale(camera.ratio, camera.ratio);
  const lines = [
    ...labelLines(pen, scene, "name", [fieldInWords(camera)]),
    ...wrapped(pen, speedInWords(state, data), camera.width - 20 * camera.size),
  ];
  const drawCaptions = (target) => [
    ...writeLines(target, lines, 6 * camera.size, camera.size),
    ...sky.kind === "map" ? drawLegend(target, scene, state) : [],
  ];
  // These captions are not where the page's are, so the marks find new places under them.
  const boxes = drawCaptions(document.createElement("canvas").getContext("2d"));
  drawMarks(pen, { ...scene, pin: null }, state, data, boxes);
  drawCaptions(pen);
  const link = document.createElement("a");
  link.download = "hpaberr.png";
  link.href = picture.toDataURL();
  link.click();
}
