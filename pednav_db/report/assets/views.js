// What the map can show. A view has strokes for the canvas, Leaflet layers, keys, and tips by line.
function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function key(text, { color, weight, dashArray, opacity = 1 }) {
  const item = element("li", text);
  const swatch = element("i");
  swatch.style.borderTop = `${Math.max(weight, 2)}px ${dashArray ? "dashed" : "solid"} ${color}`;
  swatch.style.opacity = opacity;
  item.prepend(swatch);
  return item;
}

// A shared report has no passages, and shades streets by their walkers.
function footfallView({ lines, names, passages, walkers, classes }) {
  const counts = passages ?? walkers;
  const view = { layers: [], strokes: [], keys: [], lines };
  view.tip = (i) => [names[i], (passages ? `${counted(passages[i], "passage")} by ` : "") + counted(walkers[i], "walker")];
  classes.forEach((least, index) => {
    const next = classes[index + 1] ?? Infinity;
    const shown = lines.filter((_, i) => counts[i] >= least && counts[i] < next);
    if (!shown.length) return;
    const shade = index + Math.ceil((palette.ramp.length - classes.length) / 2);
    const style = { color: palette.ramp[shade], weight: 1.2 + 0.7 * shade };
    const end = next === Infinity ? " or more" : next > least + 1 ? ` to ${next - 1}` : "";
    view.strokes.push({ lines: shown, ...style });
    view.keys.push(key(least + end, style));
  });
  const note = passages
    ? "Passages of each street, in both directions."
    : "Walkers who used each street, in either direction. Each counts once.";
  view.note = lines.length ? note : "No path to show.";
  return view;
}

function layerView({ shades, note }) {
  const view = { layers: [], strokes: [], keys: [], note, lines: shades.flatMap((shade) => shade.lines) };
  const tips = shades.flatMap((shade) => shade.tips);
  view.tip = (index) => tips[index];
  for (const { label, lines, colour: color, weight, is_dashed: isDashed } of shades) {
    view.strokes.push({ lines, color, weight, dashes: isDashed ? [2, 0.7] : [] });
    view.keys.push(key(label, { color, weight, dashArray: isDashed }));
  }
  return view;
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

function sceneView({ marks, note, speeds }) {
  const view = { layers: [], strokes: [], keys: [], lines: [], note };
  view.chart = speeds.length ? [speedChart(speeds)] : [];
  const named = new Set();
  for (const { kind, label, weight: share, parts } of marks) {
    const flat = parts.map((part) => unpack([...part]));
    const lines = flat.map(pointsOf);
    const points = lines.flat();
    view.lines.push(...flat);
    if (kind === "end") {
      const options = { permanent: true, direction: "center", className: "end", opacity: 1 };
      view.layers.push(L.tooltip(options).setLatLng(points[0]).setContent(element("span", label)));
      continue;
    }
    const isBand = kind === "vector" || kind === "path";
    const weight = 1.5 * (palette.widths[kind] ?? 0.8 + 5 * share);
    const dashes = isBand ? undefined : palette.dashes[kind];
    const style = {
      color: palette.colours[kind], weight, opacity: isBand ? palette.band_opacity : 1,
      dashArray: dashes?.map((length) => length * weight).join(" "), lineCap: "butt",
    };
    const item = key(palette.ways[kind] ?? label, { ...style, weight: isBand ? 8 : 3 });
    if (kind === "fixes") {
      const dot = { ...style, radius: 2.5, stroke: false, fillOpacity: 0.85, interactive: false };
      for (const point of points) view.layers.push(L.circleMarker(point, dot));
      item.firstChild.style.borderTopStyle = "dotted";
    } else {
      const tip = element("span", label);
      view.layers.push(L.polyline(lines, style).bindTooltip(tip, { sticky: true }));
    }
    if (!named.has(kind)) view.keys.push(item);
    named.add(kind);
  }
  return view;
}
