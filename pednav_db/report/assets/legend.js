// What stands beside a map: its legend, a walk's speed, and on paper each layer as a map of its own.
const PRINTED_PX = [520, 410];

// The same painter draws the swatches, so that they cannot differ from the map.
function legendOf({ unit, keys }, base) {
  const list = element("ul", "", "legend");
  for (const key of [...keys, ...base]) {
    const [item, swatch] = [element("li", key.label), element("canvas")];
    const lines = { dot: [14, 8], line: [3, 8, 22, 0], area: [2, 2, 24, 0, 0, 12, -24, 0] };
    paint(swatch, [0, 0, 28, 16], 1, 3, { shades: [{ ...key, lines: [unpack(lines[key.form])] }] });
    item.prepend(swatch);
    list.append(item);
  }
  return [element("p", unit, "unit"), list];
}

function paintScaleBar(pen, scale) {
  const ten = 10 ** Math.floor(Math.log10(110 / scale));
  const metres = [5, 2, 1].map((step) => step * ten).find((length) => length * scale <= 110);
  const y = PRINTED_PX[1] - 10;
  Object.assign(pen, { fillStyle: "#fffd", textAlign: "left", font: `${NAME_PX}px sans-serif` });
  pen.fillRect(0, y - 10, metres * scale + 66, 20);
  pen.fillStyle = palette.ink;
  pen.fillRect(8, y - 1, metres * scale, 3);
  pen.fillText(`${metres.toLocaleString("en")} m`, 14 + metres * scale, y + 1);
}

// A browser would cut the screen's map to the paper, so this one is painted to fit it.
function printedMap(layer, content, [west, south, east, north], { base, credit }) {
  const [figure, canvas, side] = ["figure", "canvas", "figcaption"].map((tag) => element(tag));
  const scale = Math.min(PRINTED_PX[0] / (east - west), PRINTED_PX[1] / (north - south)) / 1.16;
  const [x, y, [width, height]] = [(west + east) / 2, (south + north) / 2, PRINTED_PX.map((px) => px / scale / 2)];
  paintScaleBar(paint(canvas, [x - width, y - height, x + width, y + height], scale, 3, content), scale);
  side.append(...legendOf(layer, base.keys), element("p", layer.note), element("p", credit));
  figure.append(element("h3", layer.title), canvas, side);
  return figure;
}

function speedChart(speeds) {
  const draw = (tag, attributes, text = "") => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return Object.assign(node, { textContent: text });
  };
  const minutes = Math.max(speeds.at(-1)[0], 0.5);
  const fastest = Math.ceil(Math.max(2, ...speeds.map(([, speed]) => speed)));
  const y = (speed) => 92 - (70 * speed) / fastest;
  const chart = draw("svg", { viewBox: "0 0 360 112", role: "img", "aria-label": "Speed over time" });
  chart.append(draw("text", { x: 0, y: 10 }, "Speed over 30 seconds (m/s)"));
  for (const speed of [0, fastest / 2, fastest]) {
    chart.append(draw("path", { d: `M24 ${y(speed)}H356`, stroke: palette.rule }));
    chart.append(draw("text", { x: 20, y: y(speed) + 3, "text-anchor": "end" }, speed));
  }
  const points = speeds.map(([minute, speed]) => `${24 + (332 * minute) / minutes},${y(speed)}`);
  const line = { fill: "none", stroke: palette.colours.walked, "stroke-width": 1.5, "stroke-linecap": "round" };
  chart.append(draw("polyline", { points: [points[0], ...points].join(" "), ...line }));
  chart.append(draw("text", { x: 356, y: 107, "text-anchor": "end" }, `${minutes.toFixed(1)} minutes`));
  return chart;
}
