#version 300 es
// A sharp disc in a faint halo.
precision highp float;

in vec4 colour;
in float radius, size;
out vec4 result;

void main() {
  float away = length(gl_PointCoord - 0.5) * size;
  float disc = clamp(radius + 0.5 - away, 0.0, 1.0);
  float halo = 0.5 * pow(max(1.0 - away / (2.5 * radius), 0.0), 2.0);
  result = vec4(colour.rgb, 1.0) * colour.a * max(disc, halo);
}
