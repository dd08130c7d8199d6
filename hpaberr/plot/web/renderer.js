// All that talks to WebGL.

const KINDS = { stars: 0, map: 1, picture: 2 };

/** Pairs of (value × known, known) at half the size, so that gaps stay out of the averages. */
function halved(pairs, width, height) {
  const out = new Float32Array(pairs.length / 4);
  for (let row = 0; row < height; row++) {
    for (let n = 0; n < 2 * width; n++) {
      out[(row >> 1) * width + 2 * (n >> 2) + (n & 1)] += pairs[2 * row * width + n] / 4;
    }
  }
  return out;
}

class Renderer {
  constructor(gl, data) {
    this.gl = gl;
    this.data = data;
    this.skyProgram = this.program("sky");
    this.starProgram = this.program("star");
    this.textures = new Map();
    this.blackBodies = this.table(data.blackBodies.map((row) => [...row.slice(2), row[1]]));
    this.dots = gl.createVertexArray();
    gl.bindVertexArray(this.dots);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    [[3, 0], [4, 12]].forEach(([size, offset], index) => {
      gl.enableVertexAttribArray(index);
      gl.vertexAttribPointer(index, size, gl.FLOAT, false, 28, offset);
    });
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  }

  program(name) {
    const gl = this.gl;
    const program = gl.createProgram();
    for (const [type, suffix] of [[gl.VERTEX_SHADER, "vert"], [gl.FRAGMENT_SHADER, "frag"]]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, this.data.shaders[`${name}.${suffix}`]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
      throw new Error(gl.getProgramInfoLog(program));
    }
    return program;
  }

  texture(smooth) {
    const gl = this.gl;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    const [near, far] = smooth ? [gl.LINEAR, gl.LINEAR_MIPMAP_LINEAR] : [gl.NEAREST, gl.NEAREST];
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, near);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, far);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    return texture;
  }

  /** Rows of a colour and one number, for texelFetch. */
  table(rows) {
    const gl = this.gl;
    const texture = this.texture(false);
    const values = new Float32Array(rows.flat());
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32F, rows.length, 1, 0, gl.RGBA, gl.FLOAT, values);
    return texture;
  }

  async load(sky) {
    if (sky.kind === "map") this.textures.set(sky, this.map(sky));
    if (sky.kind === "picture") this.textures.set(sky, await this.picture(sky));
  }

  map(sky) {
    const gl = this.gl;
    let pairs = new Float32Array(2 * sky.texels.length);
    sky.texels.forEach((value, n) => {
      pairs[2 * n] = value || 0;
      pairs[2 * n + 1] = Number.isNaN(value) ? 0 : 1;
    });
    const image = this.texture(true);
    for (let level = 0, width = sky.width; width > 1; level++, width /= 2) {
      gl.texImage2D(gl.TEXTURE_2D, level, gl.RG16F, width, width / 2, 0, gl.RG, gl.FLOAT, pairs);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAX_LEVEL, level);
      pairs = halved(pairs, width, width / 2);
    }
    const scale = sky.colours.map((colour, n) => [...colour.map((c) => c / 255), sky.stops[n]]);
    const law = sky.law?.gains.map((gain, n) => [gain, sky.law.signs[n], 0, 0]);
    return [image, this.table(scale), law && this.table(law)];
  }

  async picture(sky) {
    const gl = this.gl;
    const picture = new Image();
    picture.src = `data:image/jpeg;base64,${sky.jpeg}`;
    await picture.decode();
    const image = this.texture(true);
    // An sRGB texture is averaged as linear light, so that stars keep theirs.
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.SRGB8_ALPHA8, gl.RGBA, gl.UNSIGNED_BYTE, picture);
    gl.generateMipmap(gl.TEXTURE_2D);
    return [image];
  }

  draw({ sky, camera, dots, glows }, state) {
    const gl = this.gl;
    const { unit, ratio, allSky } = camera;
    const { width, height } = gl.canvas;
    const [apex, table] = [facing(state.apex), this.data.blackBodies];
    const at = (name) => gl.getUniformLocation(this.skyProgram, name);
    gl.viewport(0, 0, width, height);
    gl.useProgram(this.skyProgram);
    const [image, scale, law] = this.textures.get(sky) ?? [];
    Object.entries({ image, scale, law, blackBodies: null }).forEach(([name, one], n) => {
      gl.activeTexture(gl.TEXTURE0 + n);
      gl.bindTexture(gl.TEXTURE_2D, one ?? this.blackBodies);
      gl.uniform1i(at(name), n);
    });
    // Multiplied out here, in double precision, so that the spot ahead stays sharp.
    gl.uniformMatrix3fv(at("cameraToApex"), false, camera.axes.flat());
    gl.uniformMatrix3fv(at("apexToSky"), false, apex.flat());
    gl.uniform3f(at("screen"), width / 2, height / 2, unit * ratio);
    gl.uniform3f(at("kelvin"), this.data.cmbKelvin, table[0][0], table.at(-1)[0]);
    gl.uniform1f(at("rapidity"), state.rapidity);
    gl.uniform1f(at("weight"), isShifted(sky, state) ? sky.weight : 0);
    gl.uniform2f(at("lawEnds"), isShifted(sky, state) ? sky.law?.reach ?? 0 : 0, sky.law?.most ?? 0);
    gl.uniform1f(at("offset"), sky.offset ?? 0);
    gl.uniform1i(at("kind"), KINDS[sky.kind]);
    gl.uniform1f(at("lineWidth"), camera.size * ratio);
    const { middle, shift, squeeze } = following(sky, state);
    gl.uniform4f(at("following"), middle - (sky.offset ?? 0), middle, squeeze, shift);
    const { aberration, grid } = state;
    Object.entries({ allSky, aberration, grid, glows, positive: sky.positive })
      .forEach(([name, on]) => gl.uniform1i(at(name), on ? 1 : 0));
    gl.bindVertexArray(null);
    gl.drawArrays(gl.TRIANGLES, 0, 3);

    const vertices = [...dots].reverse().flatMap(({ at: [x, y], radius, colour, opacity }) => [
      2 * x * ratio / width - 1, 1 - 2 * y * ratio / height, radius * ratio, ...colour, opacity,
    ]);
    gl.useProgram(this.starProgram);
    gl.bindVertexArray(this.dots);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(vertices), gl.STREAM_DRAW);
    gl.drawArrays(gl.POINTS, 0, dots.length);
  }
}
