#version 300 es
// Follow the light of each pixel back to the rest frame, and look up the sky there.
precision highp float;
precision highp sampler2D;

const float PI = 3.14159265;
const int MAP = 1, PICTURE = 2;

uniform int kind;
uniform bool allSky, aberration, grid, glows, positive;
uniform vec3 screen;           // its centre, and the pixels in a unit of the projection
uniform mat3 cameraToApex, apexToSky;
uniform float rapidity;
uniform float weight, offset;  // a map holds its values less this offset
uniform vec2 lawEnds;          // the largest ln D and gain in the table of an emission law, if any
uniform vec4 following;        // see maps.js: the middle as a texel and as a value, squeeze, shift
uniform float lineWidth;       // of the grid, in pixels
uniform vec3 kelvin;           // the CMB's, and the logarithms of the ends of blackBodies
uniform sampler2D image, scale, law, blackBodies;
out vec4 result;

// As unproject in geometry.js.
vec3 ray(vec2 p) {
  if (!allSky) return vec3(1.0 - dot(p, p), -2.0 * p.x, 2.0 * p.y) / (1.0 + dot(p, p));
  float v = clamp(p.y, -0.99999, 0.99999), c = sqrt(1.0 - v * v);
  float z = min(2.0 * (atan(v, c) + v * c) / PI, 1.0), lon = -0.5 * PI * p.x / c;
  return vec3(sqrt(max(1.0 - z * z, 0.0)) * vec2(cos(lon), sin(lon)), z);
}

// cos² and sin² of half the angle from the apex. 1 − cos θ would lose every digit at high speed.
vec2 halves(vec3 n) {
  float large = 0.5 * (1.0 + abs(n.x)), small = 0.25 * dot(n.yz, n.yz) / large;
  return n.x > 0.0 ? vec2(large, small) : vec2(small, large);
}

// log(1 + x) and exp(x) − 1. The CMB's ripples are x = 1e-5, which single precision would lose.
float logOnePlus(float x) {
  return abs(x) < 0.01 ? x * (1.0 - x * (0.5 - x / 3.0)) : log(max(1.0 + x, 1e-30));
}

float expLessOne(float x) {
  return abs(x) < 0.01 ? x * (1.0 + x * (0.5 + x / 6.0)) : exp(x) - 1.0;
}

// The last colour whose value is not above this one.
vec3 colourOf(float value) {
  int at = 0;
  for (int stride = 128; stride > 0; stride /= 2) {
    if (texelFetch(scale, ivec2(at + stride, 0), 0).a <= value) at += stride;
  }
  return texelFetch(scale, ivec2(at, 0), 0).rgb;
}

// As gainOf in maps.js.
vec2 gainOf(float logDoppler) {
  if (lawEnds.x == 0.0) return vec2(weight * logDoppler, 1.0);
  float last = float(textureSize(law, 0).x - 1);
  float at = clamp(0.5 * (logDoppler / lawEnds.x + 1.0) * last, 0.0, last - 1e-3);
  vec2 below = texelFetch(law, ivec2(at, 0), 0).rg, above = texelFetch(law, ivec2(at + 1.0, 0), 0).rg;
  return vec2(mix(below.x, above.x, fract(at)), fract(at) < 0.5 ? below.y : above.y);
}

// A black body's colour, and how far it hides the rest. It shows from 750 K, and fully by 1500 K.
vec4 glow(float temperature) {
  float last = float(textureSize(blackBodies, 0).x - 1);
  float at = clamp((log(temperature) - kelvin.y) / (kelvin.z - kelvin.y) * last, 0.0, last - 1.0);
  vec4 below = texelFetch(blackBodies, ivec2(at, 0), 0);
  vec4 body = mix(below, texelFetch(blackBodies, ivec2(at + 1.0, 0), 0), fract(at));
  return vec4(body.rgb, smoothstep(-7.0, 9.0, body.a));
}

// Lines every 30°, of a width in radians. They fade where they are too close to tell apart.
float lines(vec2 angles, float width) {
  vec2 spacing = PI / 6.0 * vec2(sin(angles.y), 1.0) / width;
  vec2 away = abs(fract(angles * 6.0 / PI + 0.5) - 0.5) * spacing;
  vec2 cover = clamp(1.0 - away, 0.0, 1.0) * smoothstep(2.0, 6.0, spacing);
  return max(cover.x, cover.y);
}

void main() {
  vec2 p = (gl_FragCoord.xy - screen.xy) / screen.z;
  vec3 n = cameraToApex * ray(p);
  vec2 h = halves(n);
  float stretch = exp(rapidity);
  float doppler = h.x * stretch + h.y / stretch;
  float logDoppler = logOnePlus(h.x * expLessOne(rapidity) + h.y * expLessOne(-rapidity));
  if (aberration) {
    doppler = 1.0 / (h.x / stretch + h.y * stretch);
    logDoppler = -logOnePlus(h.x * expLessOne(-rapidity) + h.y * expLessOne(rapidity));
    n = doppler * vec3(h.x / stretch - h.y * stretch, n.yz);
  }
  n = apexToSky * n;
  vec2 angles = vec2(atan(n.y, n.x), atan(length(n.xy), n.z));
  float pixel = max(sqrt(length(cross(dFdx(n), dFdy(n)))), 1e-7);  // in radians at rest

  vec2 place = vec2(0.5 - angles.x / (2.0 * PI), angles.y / PI);
  vec4 texel = textureLod(image, place, log2(pixel * float(textureSize(image, 0).y) / PI));
  vec2 factor = gainOf(logDoppler);
  float gain = factor.x;
  vec3 colour = vec3(0.0);
  float finiteGain = clamp(gain, -60.0, 60.0);
  if (kind == PICTURE) {
    vec3 light = texel.rgb * exp(finiteGain);
    vec3 bright = 1.055 * pow(max(light, 1e-9), vec3(1.0 / 2.4)) - 0.055;  // sRGB's own curve
    colour = mix(12.92 * light, bright, step(0.0031308, light));
    colour /= max(max(colour.r, colour.g), max(colour.b, 1.0));  // a clip would change the hue
  }
  if (kind == MAP) {
    float rest = texel.r / max(texel.g, 0.5);
    float value = rest * exp(finiteGain) + offset * expLessOne(finiteGain);
    if (factor.y < 0.0) value = -value - 2.0 * offset;
    if (following.z < 1.0) {
      float logarithm = logOnePlus((rest - following.x) / following.y) + gain - following.w;
      value = following.x + following.y * expLessOne(following.z * logarithm);
      // Past the end of its table, the law is only known to be off the scale.
      if (lawEnds.x > 0.0 && abs(gain) > lawEnds.y - 1e-3) value = sign(gain * following.y) * 1e30;
    }
    colour = texel.g < 0.5 || (positive && rest <= -offset) ? vec3(0.5) : colourOf(value);
  }
  if (glows) {
    vec4 cmb = glow(doppler * kelvin.x);
    colour = mix(colour, cmb.rgb, cmb.a);
  }
  if (grid) {
    float light = dot(colour, vec3(0.3, 0.6, 0.1));
    colour = mix(colour, light > 0.5 ? vec3(0.1) : vec3(0.45, 0.7, 0.95), 0.7 * lines(angles, pixel * lineWidth));
  }
  bool beyond = allSky && p.x * p.x / 4.0 + p.y * p.y > 1.0;
  result = vec4(beyond ? vec3(0.05, 0.07, 0.09) : colour, 1.0);
}
