// The lesson: each step is a state and two sentences. No step changes both the speed and the zoom.

/** For each thing that a step's words may rest on, whether it is still as the step wants it. */
const STILL_TRUE = {
  sky: (state, wanted) => state.sky === wanted.sky,
  speed: (state, wanted) => Math.abs(state.rapidity - wanted.rapidity) <= 1e-3 * wanted.rapidity,
  aberration: (state) => state.aberration,
  colour: (state) => state.colour,
  brightness: (state) => state.brightness,
  apex: (state, wanted) => angleBetween(facing(state.apex)[0], facing(wanted.apex)[0]) < 5,
  ring: (state, _, camera) => ringPoints(camera, halfSkyAngle(state)).some((point) => camera.shows(point)),
  wholeMap: (state) => state.view === "all-sky" && state.zoom < 1.1,
  zoom: (state, wanted) => Math.abs(Math.log(state.zoom / wanted.zoom)) < 0.05,
  scale: (state, wanted) => state.view === wanted.view && Math.abs(Math.log(state.zoom / wanted.zoom)) < 2,
  apexInView: (state) => angleBetween(facing(state.look)[0], facing(state.apex)[0]) < 40 / state.zoom,
};

/** Every step needs its sky and its speed. `needs` lists what else its words rest on. */
function tourSteps(data) {
  const plain = { aberration: true, brightness: true, colour: true, figures: true, grid: false, roll: 0 };
  const stars = { ...plain, sky: "stars", view: "first-person", zoom: zoomFor(135), apex: data.orion, look: data.orion };
  const cmb = { ...plain, sky: "cmb", view: "all-sky", zoom: 1, apex: data.sun.apex, look: data.sun.apex };
  const pointOfLight = ["aberration", "colour", "brightness", "scale", "apexInView"];
  return [
    {
      state: { ...stars, rapidity: 0 },
      needs: ["apex"],
      words: "These are the real stars, seen at rest. " +
        "We shall fly toward Orion at a speed β, which is our speed divided by the speed of light.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.5), brightness: false, colour: false },
      needs: ["aberration", "ring"],
      words: "At β = 0.5 the stars crowd toward the apex, the point that we are heading for, and " +
        "half of the sky fits in the ring. This is aberration: as you run through rain, it seems to fall from ahead.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.9) },
      needs: ["colour", "brightness"],
      words: "Light is also shifted, by the Doppler factor D: the frequency that we see divided by " +
        "the frequency at rest. At β = 0.9, D is 4.4 ahead, so the stars there look hotter, bluer and brighter.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.99) },
      needs: ["aberration"],
      words: "Near the speed of light we count with γ = 1/√(1 − β²), which is 7.1 at β = 0.99. " +
        "Half of all the stars now lie within 1/γ radians of the apex, which is 8°.",
    },
    {
      state: { ...cmb, rapidity: 0 },
      needs: ["wholeMap"],
      words: "Behind the stars is the cosmic microwave background (CMB), at 2.7255 K all around. " +
        "At rest, this simulated map of the whole sky shows only ripples, of a few parts in 100 000.",
    },
    {
      state: { ...cmb, rapidity: Math.atanh(data.sun.beta) },
      needs: ["colour"],
      words: "The Sun moves at 370 km/s, so we see the CMB 3.36 mK warmer ahead and as much cooler " +
        "behind. This dipole is thirty times the ripples, and it is how we know our own speed.",
    },
    {
      state: { ...cmb, rapidity: Math.atanh(0.9), grid: true },
      needs: ["colour"],
      words: "At any speed, the temperature that we see is D times the temperature at rest. " +
        "At β = 0.9 that is 11.9 K ahead, and 0.63 K behind.",
    },
    {
      state: { ...stars, rapidity: Math.acosh(1000), figures: false },
      needs: [...pointOfLight, "zoom", "apex"],
      words: "At γ = 1000, in the view that we began with, nearly the whole sky has shrunk to one " +
        "point of light. The starlight has become X-rays, and what shines is the CMB.",
    },
    {
      state: { ...stars, rapidity: Math.acosh(1000), zoom: zoomFor(0.8), figures: false },
      needs: pointOfLight,
      words: "We zoom in on that point, at the same speed, and find a glow half as wide as the Moon. " +
        "It is white-hot in the middle, at 5450 K, and cools to red at its edge.",
    },
  ];
}

/** Whether a step's words are true of a state. */
function isShown(step, state, camera) {
  return ["sky", "speed", ...step.needs].every((need) => STILL_TRUE[need](state, step.state, camera));
}
