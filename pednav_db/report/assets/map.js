// Each map on the page, with its menu, and the rows and dots of the page that point into it.
const TILE_PX = 256;
const CLOSEST_PX_A_M = 1.2; // when the map frames something by itself

function readData(atlas) {
  const data = JSON.parse(atlas.querySelector("script").textContent);
  const { words, rows, degrees, lines, row_of_line: rowOfLine } = data.features;
  data.features = rows.map((codes, row) => {
    const [key, name, text, warning] = codes.map((code) => words[code]);
    return { key, name, text, warning, degrees: degrees[row], lines: [] };
  });
  lines.forEach((line, i) => data.features[rowOfLine[i]].lines.push(unpack(line)));
  for (const shade of [data.base, ...data.layers].flatMap((layer) => layer.shades)) {
    shade.features = shade.features?.map((row) => data.features[row]);
    shade.lines = shade.features?.flatMap((feature) => feature.lines) ?? shade.lines.map(unpack);
  }
  for (const street of data.names) street.lines.forEach(unpack);
  for (const layer of data.layers) layer.frame = unpack(layer.frame).box;
  return data;
}

// The wheel, and one finger, scroll the page. Ctrl with the wheel, or two fingers, move the map.
function newMap(frame, { world_m: worldM, origin: [west, north] }) {
  const crs = L.extend({}, L.CRS.Simple, {
    transformation: new L.Transformation(1 / worldM, west, -1 / worldM, north),
    scale: L.CRS.scale, zoom: L.CRS.zoom,
  });
  const map = L.map(frame, {
    crs, attributionControl: false, minZoom: 2, maxZoom: 20, zoomSnap: 0.25, fadeAnimation: false,
    dragging: !matchMedia("(pointer: coarse)").matches,
  });
  const passOn = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
  frame.parentElement.addEventListener("wheel", passOn, { capture: true, passive: true });
  L.control.scale({ imperial: false }).addTo(map);
  return map;
}

function fillMenu(select, layers) {
  let parent = select;
  for (const { title, group } of layers) {
    if (group && parent.label !== group) select.append((parent = Object.assign(element("optgroup"), { label: group })));
    parent.append(element("option", title));
  }
}

function build(atlas, number) {
  const [data, part] = [readData(atlas), (selector) => atlas.querySelector(selector)];
  const [select, map, canvas] = [part("select"), newMap(part(".map"), data), element("canvas")];
  const overlay = L.svgOverlay(canvas, [[0, 0], [1, 1]]);
  const scale = () => (TILE_PX * 2 ** map.getZoom()) / data.world_m;
  const boxOfView = (pad) => map.getBounds().pad(pad).toBBoxString().split(",").map(Number);
  const sought = { lines: [], form: "line", colour: palette.highlight, weight: 13, opacity: 1 };
  const tiles = data.tiles && L.tileLayer(data.tiles, { opacity: 0.6, maxNativeZoom: 19, maxZoom: 20 });
  let layer, framedAt;

  // Tiles have their own water and parks, and paper has no tiles.
  const contentOf = ({ shades, labels }, hasTiles, marked = []) => {
    const [under, above] = [true, false].map((isUnder) => shades.filter((shade) => shade.is_under === isUnder));
    const [streets, landmarks] = [data.base.shades.at(-1), hasTiles ? [] : data.base.shades.slice(0, -1)];
    return { shades: [...under, ...landmarks, ...marked, streets, ...above], labels, names: data.names };
  };
  const hasTiles = () => Boolean(tiles && map.hasLayer(tiles));
  const repaint = () => {
    overlay.setBounds(map.getBounds().pad(0.1)).addTo(map);
    paint(canvas, boxOfView(0.1), scale(), devicePixelRatio, contentOf(layer, hasTiles(), [sought]));
  };
  const frame = ([west, south, east, north]) => {
    const maxZoom = Math.log2((CLOSEST_PX_A_M * data.world_m) / TILE_PX);
    map.fitBounds([[south, west], [north, east]], { padding: [24, 24], maxZoom, animate: false });
  };
  const frameLayer = () => {
    frame(layer.frame);
    framedAt = [map.getCenter(), map.getZoom()];
  };

  // A layer keeps the view, so that two can be compared in place. A walk or a pair lies elsewhere.
  const show = (index) => {
    const isFirst = !layer;
    layer = data.layers[(select.selectedIndex = index)];
    if (isFirst || layer.group) {
      map.closePopup();
      frameLayer();
    } else repaint();
    part(".key").replaceChildren(...legendOf(layer, hasTiles() ? [] : data.base.keys));
    part(".note").textContent = layer.note;
    part(".speed").replaceChildren(...(layer.speeds.length ? [speedChart(layer.speeds)] : []));
    part(".pictures").hidden = !layer.picture;
    for (const link of atlas.querySelectorAll(".pictures a")) link.href = `maps/${layer.picture}.${link.text.toLowerCase()}`;
    history.replaceState({ ...history.state, [`map${number}`]: index }, "");
  };
  const featuresOf = ({ shades }) => new Set(shades.flatMap((shade) => shade.features ?? []));

  let opened;
  const tell = (feature, spot, next) => {
    const content = figuresOf(feature);
    content.append(whereIs(feature, data.spot_url));
    openPopup(map, spot, content, next);
    opened = feature;
    part(".spoken").textContent = [feature.name, feature.text, feature.warning].filter(Boolean).join(", ");
    return content;
  };
  // Open the first feature that fits, on this layer if it has one and else on the first that does.
  const goTo = (fits, lines, at = 0) => {
    const fitting = data.features.filter(fits);
    const among = (each) => (own => fitting.filter((feature) => own.has(feature)))(featuresOf(each));
    const holder = [layer, ...data.layers].find((each) => among(each).length);
    if (holder && holder !== layer) show(data.layers.indexOf(holder));
    const found = holder ? among(holder) : [];
    const feature = found[at % found.length];
    sought.lines = lines ?? feature?.lines.filter((line) => line.length > 2) ?? [];
    if (!feature) {
      frame(boxOf(lines));
      return undefined;
    }
    const [west, south, east, north] = boxOf(feature.lines);
    frame([west - 200, south - 200, east + 200, north + 200]);
    const onward = () => goTo(fits, lines, at + 1).querySelector("button").focus({ preventScroll: true });
    return tell(feature, middleOf(feature), found.length > 1 && [`${(at % found.length) + 1} of ${found.length}: next`, onward]);
  };

  fillMenu(select, data.layers);
  map.on("moveend", repaint).on("popupclose", () => (opened = undefined));
  if (tiles) {
    tiles.addTo(map);
    part(".tiles input").addEventListener("change", ({ target }) => {
      map[target.checked ? "addLayer" : "removeLayer"](tiles);
      choose(select.selectedIndex);
    });
  }
  // The browser is told not to restore the menu, which it would do without telling this script.
  show(Math.min(history.state?.[`map${number}`] ?? 0, data.layers.length - 1));
  const choose = (index) => {
    show(index);
    if (opened && !featuresOf(layer).has(opened)) map.closePopup();
  };
  select.addEventListener("change", () => choose(select.selectedIndex));
  for (const button of atlas.querySelectorAll("button[data-step]")) {
    button.hidden = select.length < 2;
    button.addEventListener("click", () => choose((select.selectedIndex + Number(button.dataset.step) + select.length) % select.length));
  }
  part("button.whole").addEventListener("click", frameLayer);

  const featureUnder = (latlng) => featureAt(layer.shades, latlng, REACH_PX / scale());
  offerTips(map, featureUnder);
  map.on("click", ({ latlng }) => {
    const found = featureUnder(latlng);
    return found ? tell(found.feature, found.spot) : map.closePopup();
  });
  offerSearch(part("form"), data, (entry) => {
    map.closePopup();
    sought.lines = [];
    if (!entry) return repaint();
    part(".map").scrollIntoView({ block: "nearest" });
    const fits = ({ key, name }) => (entry.id ? key.split(",")[0] === entry.title : name === entry.name);
    const nothing = { name: entry.title, text: "This page has no figure for it.", warning: "" };
    return goTo(fits, entry.lines) ?? openPopup(map, middleOf(entry), figuresOf(nothing));
  });
  // Only a page with one map has such rows and dots.
  document.addEventListener("click", ({ target }) => {
    const row = target.closest("[data-place]");
    const isCopying = !getSelection().isCollapsed && !target.closest("button");
    if (!row || isCopying || target.closest("a")) return;
    part(".controls").scrollIntoView();
    const content = goTo(({ key }) => key === row.dataset.place);
    content.focus({ preventScroll: true });
    content.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      map.closePopup();
      (row.querySelector("button") ?? row).focus();
    });
  });

  // On paper: the main layers, and the one in view. They take the reader's view, if they moved it.
  const layOut = () => {
    const isMoved = map.getZoom() !== framedAt[1] || map.distance(map.getCenter(), framedAt[0]) * scale() > 2;
    const printed = data.layers.filter((each) => each === layer || !each.is_aside);
    const boxFor = (each) => (isMoved && (each === layer || !layer.group) ? seen : each.frame);
    part(".printed").replaceChildren(...printed.map((each) => printedMap(each, contentOf(each), boxFor(each), data)));
  };
  let seen = boxOfView(0);
  map.on("moveend", () => matchMedia("print").matches || (seen = boxOfView(0)));
  addEventListener("beforeprint", layOut);
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? layOut() : map.invalidateSize()));
}

document.querySelectorAll(".map").forEach((frame, number) => build(frame.closest(".atlas"), number));
