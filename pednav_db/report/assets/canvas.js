// Painting shades, street names and labels on a canvas. Lines are in metres east and north.
const palette = JSON.parse(document.getElementById("palette").textContent);
const LINES_A_STROKE = 64; // one path for a whole city is slow to paint
const NAME_PX = 11;
const FULL_PX_A_M = 0.2; // at a smaller scale, streets get thinner, or they would run together
const MANY_LINES = 40;

// Names reach the page only as text nodes.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text }, className && { className });
}

// West, south, east and north.
function boxOf(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    for (let i = 0; i < line.length; i++) {
      box[i % 2] = Math.min(box[i % 2], line[i]);
      box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], line[i]);
    }
  }
  return box;
}

// From x, y, dx, dy, ... to x, y, x, y, ..., in place.
function unpack(line) {
  for (let i = 2; i < line.length; i++) line[i] += line[i - 2];
  return Object.assign(line, { box: boxOf([line]) });
}

function paintShade(pen, { lines, form, colour, weight, is_dashed: isDashed, outline, opacity }, view) {
  const { west, south, east, north, scale, thin = 1 } = view;
  const shown = lines.filter(({ box }) => box[0] <= east && box[1] <= north && box[2] >= west && box[3] >= south);
  const width = lines.length > MANY_LINES ? weight * (form === "dot" ? Math.max(thin, 0.7) : thin) : weight;
  const trace = (line) => {
    if (form === "dot") {
      const [x, y] = [(line[0] - west) * scale, (north - line[1]) * scale];
      pen.moveTo(x + width / 2, y);
      return pen.arc(x, y, width / 2, 0, 2 * Math.PI);
    }
    for (let i = 0, x, y; i < line.length; i += 2) {
      const isInner = i > 0 && i < line.length - 2;
      if (isInner && Math.hypot(line[i] - x, line[i + 1] - y) * scale < 1.5) continue;
      [x, y] = [line[i], line[i + 1]];
      pen[i ? "lineTo" : "moveTo"]((x - west) * scale, (north - y) * scale);
    }
  };
  // An area's holes must be in one path with its outline.
  const each = (finish, size = form === "area" ? shown.length : LINES_A_STROKE) => {
    for (let first = 0; first < shown.length; first += size) {
      pen.beginPath();
      shown.slice(first, first + size).forEach(trace);
      finish();
    }
  };
  const stroke = (strokeStyle, lineWidth) => {
    Object.assign(pen, { strokeStyle, lineWidth });
    each(() => pen.stroke());
  };
  Object.assign(pen, { fillStyle: colour, globalAlpha: opacity, lineJoin: "round", lineCap: isDashed ? "butt" : "round" });
  if (outline) stroke(outline, form === "dot" ? 2.2 : width + 3);
  pen.setLineDash(isDashed ? palette.map_dashes.map((length) => length * Math.max(width, 1.5)) : []);
  if (form === "line") stroke(colour, width);
  else each(() => pen.fill());
  pen.setLineDash([]);
  pen.globalAlpha = 1;
}

// Gives a function that says whether a text fits at a place, and then keeps that room for it.
function roomFinder(pen) {
  const taken = new Set();
  return (text, { x, y, angle = 0 }) => {
    const half = pen.measureText(text).width / 2 + NAME_PX / 4;
    const cells = Array.from({ length: Math.ceil((4 * half) / NAME_PX) + 1 }, (_, i) => {
      const along = (i * NAME_PX) / 2 - half;
      return [x + along * Math.cos(angle), y + along * Math.sin(angle)].map((at) => Math.round(at / NAME_PX));
    });
    if (cells.some((cell) => taken.has(cell.join()))) return false;
    for (const [column, row] of cells) for (const step of [-1, 0, 1]) taken.add([column, row + step].join());
    return true;
  };
}

function paintLabels(pen, labels, toPixel, takeRoom) {
  pen.font = `bold ${NAME_PX}px sans-serif`;
  for (const [text, ...spot] of labels) {
    const [x, middle] = toPixel(...spot);
    const y = [middle - 17, middle + 17].find((at) => takeRoom(text, { x, y: at }));
    if (y === undefined) continue;
    const width = pen.measureText(text).width + 7;
    pen.fillStyle = palette.ink;
    pen.fillRect(x - width / 2, y - 8, width, 15);
    pen.fillRect(x - 0.5, Math.min(y, middle), 1, 17);
    pen.fillStyle = palette.white;
    pen.fillText(text, x, y);
  }
}

// Each name once, on a straight stretch in view that is long enough and free. Long streets come first.
function paintNames(pen, named, toPixel, takeRoom, { width, height }) {
  Object.assign(pen, { font: `${NAME_PX}px sans-serif`, lineWidth: NAME_PX / 3.5, strokeStyle: "#fffe", fillStyle: palette.ink });
  const inView = (share) => share > 0.1 && share < 0.9;
  for (const { name, lines } of named) {
    const stretches = [];
    for (const line of lines) {
      for (let i = 2; i < line.length; i += 2) {
        const [[x0, y0], [x1, y1]] = [toPixel(line[i - 2], line[i - 1]), toPixel(line[i], line[i + 1])];
        const length = Math.hypot(x1 - x0, y1 - y0);
        if (length < 0.35 * NAME_PX * name.length) continue;
        const places = Math.min(Math.ceil(length / (12 * NAME_PX)), 60);
        for (let place = 0.5; place < places; place++) {
          const [x, y] = [x0 + ((x1 - x0) * place) / places, y0 + ((y1 - y0) * place) / places];
          const off = Math.hypot(x - width / 2, y - height / 2);
          if (inView(x / width) && inView(y / height)) stretches.push({ x, y, off, angle: Math.atan((y1 - y0) / (x1 - x0)) });
        }
      }
    }
    const free = stretches.sort((a, b) => a.off - b.off).find((one) => takeRoom(name, one));
    if (!free) continue;
    pen.save();
    pen.translate(free.x, free.y);
    pen.rotate(free.angle);
    pen.strokeText(name, 0, -0.8 * NAME_PX);
    pen.fillText(name, 0, -0.8 * NAME_PX);
    pen.restore();
  }
}

// Leaflet's own lines make two objects a vertex, which takes seconds for a city. So everything goes
// on a canvas of our own, for the screen and for paper alike. `scale` is in pixels a metre.
function paint(canvas, [west, south, east, north], scale, sharpness, { shades, labels = [], names = [] }) {
  const size = { width: (east - west) * scale, height: (north - south) * scale };
  Object.assign(canvas, { width: size.width * sharpness, height: size.height * sharpness });
  const pen = Object.assign(canvas.getContext("2d"), { textAlign: "center", textBaseline: "middle" });
  pen.scale(sharpness, sharpness);
  const thin = Math.min(Math.max(Math.sqrt(scale / FULL_PX_A_M), 0.3), 1);
  for (const shade of shades) paintShade(pen, shade, { west, south, east, north, scale, thin });
  const [toPixel, takeRoom] = [(x, y) => [(x - west) * scale, (north - y) * scale], roomFinder(pen)];
  paintLabels(pen, labels, toPixel, takeRoom);
  paintNames(pen, names, toPixel, takeRoom, size);
  return pen;
}

// The feature nearest to a place, with the nearest point of it. A dot wins over the street under it.
function featureAt(shades, { lng: x, lat: y }, reach) {
  let found;
  for (const { features = [], form } of shades) {
    for (const feature of features) {
      for (const line of feature.lines) {
        const { box } = line;
        if (box[0] > x + reach || box[1] > y + reach || box[2] < x - reach || box[3] < y - reach) continue;
        const at = (i) => L.point(line[Math.max(i, 0)], line[Math.max(i, 0) + 1]);
        for (let i = 0; i < line.length; i += 2) {
          const point = L.LineUtil.closestPointOnSegment(L.point(x, y), at(i - 2), at(i));
          const away = point.distanceTo([x, y]);
          const rank = form === "dot" ? away - reach / 2 : away;
          if (away < reach && !(found?.rank < rank)) found = { feature, rank, spot: [point.y, point.x] };
        }
      }
    }
  }
  return found;
}
