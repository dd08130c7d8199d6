// Every number that the page shows is written here, so that they have one style.

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** The significant digits of a value, down to the first place that is no smaller than an error. */
function digitsOf(value, error) {
  return Math.floor(Math.log10(Math.abs(value))) - Math.ceil(Math.log10(error)) + 1;
}

/** A measured number, with its trailing zeros. A very large or very small one has a power of ten. */
function withDigits(value, digits) {
  const count = clamp(digits, 1, 12) || 1;
  const [mantissa, power] = value.toExponential(count - 1).split("e");
  if (power < 6 && power >= -4) return withDecimals(+value.toPrecision(count), Math.max(count - 1 - power, 0));
  const raised = String(+power).replace("-", "⁻").replace(/\d/g, (digit) => RAISED[digit]);
  return `${mantissa.replace("-", "−")}×10${raised}`;
}

/** The same without trailing zeros, as for a tick. */
function inWords(value, digits) {
  return withDigits(value, digits).replace(/(\.\d*[1-9])0+(?=×|$)|\.0+(?=×|$)/, "$1");
}

/** A number to so many decimal places. One that rounds to zero has no sign. */
function withDecimals(value, places) {
  return (+value.toFixed(places)).toFixed(places).replace("-", "−");
}

/** γ or D. At a low speed they differ from 1 only in the later places. */
function factorInWords(value, isSlow) {
  if (value < 0.0995) return withDigits(value, 2);
  return withDecimals(value, value >= 99.995 ? 0 : isSlow ? 5 : 2);
}

function degreesInWords(angle) {
  return `${inWords(angle, angle < 10 ? 2 : 3)}°`;
}
