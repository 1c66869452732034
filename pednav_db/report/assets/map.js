// Each map on the page, with its menu, its search and its tips.
const REACH_PX = 12;
const SUGGESTIONS = 20;

function tellOfStreets(map, currentView) {
  const tip = L.tooltip({ direction: "top", offset: [0, -6], opacity: 1 });
  const tell = ({ latlng }) => {
    const view = currentView();
    const index = view.tip ? nearestLine(view.lines, latlng, REACH_PX / 2 ** map.getZoom()) : -1;
    if (index < 0) return tip.remove();
    const [name, words] = view.tip(index);
    const text = element("div");
    text.append(element("b", name || "Unnamed street"), element("br"), words);
    return tip.setLatLng(latlng).setContent(text).addTo(map);
  };
  map.on("click", tell).on("mousemove", L.Util.throttle(tell, 60));
  map.on("mouseout zoomstart", () => tip.remove());
}

// `found` is told the lines of the street, or none.
function offerSearch(form, named, found) {
  const [input, list, answer] = ["input", "datalist", "output"].map((tag) => form.querySelector(tag));
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const fitting = () => named.filter(({ name }) => plain(name).includes(plain(input.value)));
  const exact = () => fitting().find(({ name }) => plain(name) === plain(input.value));
  const go = (street) => {
    answer.textContent = street || !input.value ? "" : "No street has that name.";
    found(street?.lines ?? []);
  };
  form.hidden = !named.length;
  input.setAttribute("list", (list.id = `streets-${L.stamp(form)}`));
  input.addEventListener("input", () => {
    list.replaceChildren(...fitting().slice(0, SUGGESTIONS).map(({ name }) => element("option", name)));
    if (exact() || !input.value) go(exact());
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    go(input.value ? exact() ?? fitting()[0] : undefined);
  });
}

// The wheel, and one finger, scroll the page. Ctrl with the wheel, or two fingers, move the map.
function newMap(frame) {
  const map = L.map(frame, {
    crs: L.CRS.Simple, renderer: L.canvas({ tolerance: 4 }), attributionControl: false,
    minZoom: -10, maxZoom: 3, zoomSnap: 0.25, dragging: !matchMedia("(pointer: coarse)").matches,
  });
  const passOn = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
  frame.parentElement.addEventListener("wheel", passOn, { capture: true, passive: true });
  L.control.scale({ imperial: false }).addTo(map);
  return map;
}

function fillMenu(select, data) {
  const views = [];
  const offer = (parent, title, view) => {
    parent.append(element("option", title));
    views.push(view);
  };
  if (data.footfall) offer(select, "Footfall", () => footfallView(data.footfall));
  for (const layer of data.layers) offer(select, layer.title, () => layerView(layer));
  let group;
  for (const scene of data.scenes) {
    if (group?.label !== scene.group) select.append((group = Object.assign(element("optgroup"), { label: scene.group })));
    offer(group, scene.title, () => sceneView(scene));
  }
  return views;
}

function build(atlas) {
  const data = JSON.parse(atlas.querySelector("script").textContent);
  const shades = data.layers.flatMap((layer) => layer.shades);
  for (const { lines } of [data.footfall ?? { lines: [] }, ...shades, ...data.names]) lines.forEach(unpack);
  const streets = { lines: data.streets.map(unpack), color: palette.colours.street, weight: 1 };
  const sought = { lines: [], color: palette.highlight, weight: 11 };
  const [select, map] = [atlas.querySelector("select"), newMap(atlas.querySelector(".map"))];
  const [views, shown] = [fillMenu(select, data), L.layerGroup().addTo(map)];
  const frame = (lines) => map.fitBounds(boundsOf(lines), { padding: [28, 28], maxZoom: 0.5, animate: false });
  let view;
  paintStreets(map, () => [sought, streets, ...view.strokes], data.names);

  const show = () => {
    view = views[select.selectedIndex]();
    shown.clearLayers();
    frame(view.lines.length ? view.lines : streets.lines);
    view.layers.forEach((layer) => shown.addLayer(layer));
    atlas.querySelector(".legend").replaceChildren(...view.keys);
    atlas.querySelector(".note").textContent = view.note;
    atlas.querySelector(".speed").replaceChildren(...(view.chart ?? []));
  };
  select.addEventListener("change", show);
  for (const button of atlas.querySelectorAll("button[data-step]")) {
    button.hidden = views.length < 2;
    button.addEventListener("click", () => {
      select.selectedIndex = (select.selectedIndex + Number(button.dataset.step) + views.length) % views.length;
      show();
    });
  }
  show();
  tellOfStreets(map, () => view);
  offerSearch(atlas.querySelector("form"), data.names, (lines) => {
    sought.lines = lines;
    if (lines.length) frame(lines);
    else map.fire("moveend");
  });
}

document.querySelectorAll(".map").forEach((frame) => build(frame.parentElement));
