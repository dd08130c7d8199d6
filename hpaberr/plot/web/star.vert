#version 300 es
// A square around each star, with room for its halo.

layout(location = 0) in vec3 place;  // in clip space, and the radius in pixels
layout(location = 1) in vec4 light;  // the colour, and the opacity
out vec4 colour;
out float radius, size;

void main() {
  colour = light;
  radius = place.z;
  size = 5.0 * radius + 2.0;
  gl_PointSize = size;
  gl_Position = vec4(place.xy, 0.0, 1.0);
}
