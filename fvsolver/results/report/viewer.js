// Draws the block's skin with a small depth-buffered rasteriser, so that the page needs no WebGL.
(async () => {
  const canvas = document.getElementById("view");
  const context = canvas.getContext("2d");
  const { width, height } = canvas;
  const pointCount = Number(canvas.dataset.points);
  const triangleCount = Number(canvas.dataset.triangles);

  const packed = Uint8Array.from(atob(document.getElementById("surface").innerHTML), (c) => c.charCodeAt(0));
  const inflated = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(inflated).arrayBuffer();
  const points = new Float32Array(buffer, 0, 3 * pointCount); // within the unit sphere
  const corners = new Uint32Array(buffer, points.byteLength, 3 * triangleCount);
  const levels = new Uint8Array(buffer, points.byteLength + corners.byteLength, 3 * triangleCount);
  const palette = new Uint8Array(buffer, levels.byteOffset + levels.length, 768);

  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const depths = new Float32Array(width * height);
  const screen = new Float32Array(3 * pointCount);
  const view = { turn: -0.6, tilt: Number(canvas.dataset.tilt), zoom: 1 };

  function project(x, y, z) {
    const across = x * Math.cos(view.turn) - y * Math.sin(view.turn);
    const away = x * Math.sin(view.turn) + y * Math.cos(view.turn);
    const up = z * Math.cos(view.tilt) + away * Math.sin(view.tilt);
    return [across, -up, away * Math.cos(view.tilt) - z * Math.sin(view.tilt)];
  }

  function fill(triangle) {
    const a = 3 * corners[3 * triangle], b = 3 * corners[3 * triangle + 1], c = 3 * corners[3 * triangle + 2];
    const x = screen[a], y = screen[a + 1], z = screen[a + 2];
    const ux = screen[b] - x, uy = screen[b + 1] - y, uz = screen[b + 2] - z;
    const vx = screen[c] - x, vy = screen[c + 1] - y, vz = screen[c + 2] - z;
    const area = ux * vy - uy * vx;
    if (area === 0) return;
    const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz;
    const light = 0.55 + 0.45 * Math.abs(0.3 * nx + 0.4 * ny + 0.866 * area) / Math.hypot(nx, ny, area);
    const first = levels[3 * triangle], du = levels[3 * triangle + 1] - first, dv = levels[3 * triangle + 2] - first;
    const left = Math.max(Math.ceil(x + Math.min(0, ux, vx)), 0), right = Math.min(x + Math.max(0, ux, vx), width - 1);
    const top = Math.max(Math.ceil(y + Math.min(0, uy, vy)), 0), bottom = Math.min(y + Math.max(0, uy, vy), height - 1);
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const u = ((column - x) * vy - (row - y) * vx) / area, v = ((row - y) * ux - (column - x) * uy) / area;
        const depth = z + u * uz + v * vz, place = row * width + column;
        if (u < -1e-4 || v < -1e-4 || u + v > 1.0001 || depth >= depths[place]) continue;
        const colour = 3 * Math.round(first + u * du + v * dv);
        depths[place] = depth;
        pixels[place] = 0xff000000 | (palette[colour + 2] * light) << 16 | (palette[colour + 1] * light) << 8 | palette[colour] * light;
      }
    }
  }

  function drawKey() {
    for (let level = 0; level < 256; level++) {
      context.fillStyle = `rgb(${palette.slice(3 * level, 3 * level + 3)})`;
      context.fillRect(width - 50, height / 2 + 128 - level, 18, 2);
    }
    context.font = "15px system-ui, sans-serif";
    context.textAlign = "center";
    context.fillStyle = context.strokeStyle = "#374151";
    context.fillText(canvas.dataset.high, width - 41, height / 2 - 136);
    context.fillText(canvas.dataset.low, width - 41, height / 2 + 148);
    ["x", "y", "z"].forEach((name, axis) => {
      const [dx, dy] = project(...[0, 1, 2].map((other) => Number(other === axis)));
      context.stroke(new Path2D(`M 65 ${height - 65} l ${38 * dx} ${38 * dy}`));
      context.fillText(name, 65 + 49 * dx, height - 60 + 49 * dy);
    });
  }

  function draw() {
    const scale = 0.55 * height * view.zoom;
    for (let at = 0; at < points.length; at += 3) {
      const [x, y, z] = project(points[at], points[at + 1], points[at + 2]);
      screen[at] = width / 2 + scale * x;
      screen[at + 1] = height / 2 + scale * y;
      screen[at + 2] = scale * z;
    }
    pixels.fill(0xffffffff);
    depths.fill(Infinity);
    for (let triangle = 0; triangle < triangleCount; triangle++) fill(triangle);
    context.putImageData(image, 0, 0);
    drawKey();
    canvas.dataset.drawn = `${view.turn.toFixed(2)} ${view.tilt.toFixed(2)} ${view.zoom.toFixed(2)}`;
  }

  let pending = 0;
  function move(turn, tilt, zoom) {
    view.turn += turn;
    view.tilt = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.tilt + tilt));
    view.zoom = Math.max(0.3, Math.min(40, view.zoom * zoom));
    cancelAnimationFrame(pending);
    pending = requestAnimationFrame(draw);
  }

  const keys = { ArrowLeft: [-0.15, 0, 1], ArrowRight: [0.15, 0, 1], ArrowUp: [0, -0.15, 1], ArrowDown: [0, 0.15, 1], "+": [0, 0, 1.2], "-": [0, 0, 1 / 1.2] };
  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", (event) => event.buttons && move(0.01 * event.movementX, 0.01 * event.movementY, 1));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    move(0, 0, Math.exp(-0.002 * event.deltaY));
  });
  canvas.addEventListener("keydown", (event) => {
    if (!(event.key in keys)) return;
    event.preventDefault();
    move(...keys[event.key]);
  });
  draw();
})();
