// Lines in metres, and the canvas on which streets and their names are painted.
const palette = JSON.parse(document.getElementById("palette").textContent);
const LINES_A_STROKE = 64; // one path for a whole city is slow to paint
const NAME_PX = 11;

// Names reach the page only as text nodes.
function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// From x, y, dx, dy, ... to x, y, x, y, ..., in place.
function unpack(line) {
  for (let i = 2; i < line.length; i++) line[i] += line[i - 2];
  return line;
}

function pointsOf(line) {
  return Array.from({ length: line.length / 2 }, (_, i) => L.latLng(line[2 * i + 1], line[2 * i]));
}

function boundsOf(lines) {
  const [low, high] = [[Infinity, Infinity], [-Infinity, -Infinity]];
  for (const line of lines) {
    for (let i = 0; i < line.length; i++) {
      low[i % 2] = Math.min(low[i % 2], line[i]);
      high[i % 2] = Math.max(high[i % 2], line[i]);
    }
  }
  return L.latLngBounds(low.reverse(), high.reverse());
}

// Each name once, on a straight stretch in view that is long enough and free. Long streets come first.
function paintNames(pen, named, toPixel) {
  const size = NAME_PX * devicePixelRatio;
  const { width, height } = pen.canvas;
  const taken = new Set();
  Object.assign(pen, {
    font: `${size}px sans-serif`, textAlign: "center", textBaseline: "middle", lineJoin: "round",
    lineWidth: size / 3.5, strokeStyle: "#fffe", fillStyle: palette.ink,
  });
  const inView = (share) => share > 0.1 && share < 0.9;
  for (const { name, lines } of named) {
    const stretches = [];
    for (const line of lines) {
      for (let i = 2; i < line.length; i += 2) {
        const [[x0, y0], [x1, y1]] = [toPixel(line[i - 2], line[i - 1]), toPixel(line[i], line[i + 1])];
        const length = Math.hypot(x1 - x0, y1 - y0);
        if (length < 0.35 * size * name.length) continue;
        const places = Math.min(Math.ceil(length / (12 * size)), 60);
        for (let place = 0.5; place < places; place++) {
          const [x, y] = [x0 + ((x1 - x0) * place) / places, y0 + ((y1 - y0) * place) / places];
          const off = Math.hypot(x - width / 2, y - height / 2);
          if (inView(x / width) && inView(y / height)) stretches.push({ x, y, off, angle: Math.atan((y1 - y0) / (x1 - x0)) });
        }
      }
    }
    if (!stretches.length) continue;
    const half = pen.measureText(name).width / 2 + size / 2;
    const cellsOf = ({ x, y, angle }) => Array.from({ length: Math.ceil((4 * half) / size) + 1 }, (_, i) => {
      const along = (i * size) / 2 - half;
      return [x + along * Math.cos(angle), y + along * Math.sin(angle)].map((at) => Math.round(at / (1.6 * size))).join();
    });
    const free = stretches.sort((a, b) => a.off - b.off).find((one) => !cellsOf(one).some((cell) => taken.has(cell)));
    if (!free) continue;
    cellsOf(free).forEach((cell) => taken.add(cell));
    pen.setTransform(Math.cos(free.angle), Math.sin(free.angle), -Math.sin(free.angle), Math.cos(free.angle), free.x, free.y);
    pen.strokeText(name, 0, -0.8 * size);
    pen.fillText(name, 0, -0.8 * size);
  }
}

// Leaflet's own lines make two objects a vertex, which takes seconds for a city. So streets go on
// a canvas of our own, painted anew after each move with what `strokes` then gives.
function paintStreets(map, strokes, named) {
  const canvas = element("canvas");
  const overlay = L.svgOverlay(canvas, [[0, 0], [1, 1]], { pane: "tilePane" }).addTo(map);
  map.on("moveend", () => {
    const bounds = map.getBounds().pad(0.1);
    const [west, north] = [bounds.getWest(), bounds.getNorth()];
    const scale = devicePixelRatio * 2 ** map.getZoom();
    overlay.setBounds(bounds);
    canvas.width = (bounds.getEast() - west) * scale;
    canvas.height = (north - bounds.getSouth()) * scale;
    const pen = Object.assign(canvas.getContext("2d"), { lineCap: "square", lineJoin: "bevel" });
    for (const { lines, color, weight, dashes = [] } of strokes()) {
      Object.assign(pen, { strokeStyle: color, lineWidth: weight * devicePixelRatio });
      pen.lineCap = dashes.length ? "butt" : "square";
      pen.setLineDash(dashes.map((length) => length * weight * devicePixelRatio));
      for (let first = 0; first < lines.length; first += LINES_A_STROKE) {
        pen.beginPath();
        for (const line of lines.slice(first, first + LINES_A_STROKE)) {
          for (let i = 0, x, y; i < line.length; i += 2) {
            const isInner = i > 0 && i < line.length - 2;
            if (isInner && Math.hypot(line[i] - x, line[i + 1] - y) * scale < 1.5) continue;
            [x, y] = [line[i], line[i + 1]];
            if (i === 0) pen.moveTo((x - west) * scale, (north - y) * scale);
            else pen.lineTo((x - west) * scale, (north - y) * scale);
          }
        }
        pen.stroke();
      }
    }
    pen.setLineDash([]);
    paintNames(pen, named, (x, y) => [(x - west) * scale, (north - y) * scale]);
  });
}

function nearestLine(lines, place, reach) {
  const target = { x: place.lng, y: place.lat };
  let nearest = -1;
  lines.forEach((line, index) => {
    const at = (i) => ({ x: line[i], y: line[i + 1] });
    for (let i = 2; i < line.length; i += 2) {
      const away = L.LineUtil.pointToSegmentDistance(target, at(i - 2), at(i));
      if (away < reach) [nearest, reach] = [index, away];
    }
  });
  return nearest;
}
