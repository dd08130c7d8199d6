// The lesson: each step is a state and two sentences.

function tourSteps(data) {
  const plain = { aberration: true, brightness: true, colour: true, figures: true, grid: false };
  const ahead = { ...plain, view: "first-person", zoom: 0.8, apex: data.orion, look: data.orion };
  const stars = { ...ahead, sky: "stars" };
  const cmb = { ...plain, sky: "cmb", view: "all-sky", zoom: 1, apex: data.sun.apex, look: data.sun.apex };
  return [
    {
      state: { ...stars, rapidity: 0 },
      words: "These are the real stars around Orion, seen at rest. " +
        "We shall fly toward them at a speed β, which is our speed divided by the speed of light.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.5), brightness: false, colour: false },
      words: "At β = 0.5 the stars crowd toward the apex, the point that we are heading for. " +
        "This is aberration: as you run through rain, it seems to fall from ahead.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.9) },
      words: "Light is also shifted, by the Doppler factor D: the frequency that we see divided by " +
        "the frequency at rest. At β = 0.9, D is 4.4 ahead, so the stars there look 4.4 times hotter.",
    },
    {
      state: { ...stars, rapidity: Math.atanh(0.99), zoom: 2.5 },
      words: "Near the speed of light we count with γ = 1/√(1 − β²), which is 7.1 at β = 0.99. " +
        "Half of all the stars now lie within 1/γ radians of the apex, which is 8°.",
    },
    {
      state: { ...cmb, rapidity: 0 },
      words: "Behind the stars is the cosmic microwave background (CMB), at 2.7255 K all around. " +
        "At rest it has only these ripples, of a few parts in 100 000.",
    },
    {
      state: { ...cmb, rapidity: Math.atanh(data.sun.beta) },
      words: "The Sun moves at 370 km/s, so we see the CMB 3.36 mK warmer ahead and as much cooler " +
        "behind. This dipole is thirty times the ripples, and it is how we know our own speed.",
    },
    {
      state: { ...cmb, rapidity: Math.atanh(0.9), grid: true },
      words: "At any speed, the temperature that we see is D times the temperature at rest. " +
        "At β = 0.9 that is 11.9 K ahead, and 0.63 K behind.",
    },
    {
      state: { ...stars, rapidity: Math.acosh(1000), zoom: 80, figures: false },
      words: "At γ = 1000 nearly the whole sky has shrunk to a spot the size of the Moon. " +
        "The starlight has become X-rays, and the CMB shines white, almost as hot as the Sun.",
    },
  ];
}
