// A feature's figures: in a tip while the pointer is on it, and in a popup that stays.
const REACH_PX = 12;

function middleOf({ lines: [line] }) {
  const points = Array.from({ length: line.length / 2 }, (_, i) => L.point(line[2 * i], line[2 * i + 1]));
  const steps = points.slice(1).map((point, i) => point.distanceTo(points[i]));
  let [left, i] = [steps.reduce((sum, step) => sum + step, 0) / 2, 0];
  while (left > steps[i]) left -= steps[i++];
  const { x, y } = steps[i] ? points[i].add(points[i + 1].subtract(points[i]).multiplyBy(left / steps[i])) : points[i];
  return [y, x];
}

function figuresOf({ name, text, warning }) {
  const box = element("div");
  box.append(element("b", name), element("p", text, "figure"), element("p", warning, "warning"));
  return box;
}

function whereIs({ key, name, degrees }, spotUrl) {
  const [lon, lat] = degrees.map((value) => value.toFixed(5));
  const id = key.startsWith("Edge ") && key !== name ? `${key}. ` : "";
  const [line, link] = [element("p", `${id}${lon}, ${lat} `, "where"), element("a", "OpenStreetMap")];
  const href = spotUrl.replaceAll("{lon}", lon).replaceAll("{lat}", lat);
  line.append(Object.assign(link, { href, target: "_blank", rel: "noreferrer" }));
  return line;
}

// Leaflet's tips neither wrap nor stay within the map.
function offerTips(map, featureUnder) {
  const tip = map.getContainer().appendChild(element("div", "", "tip"));
  const hide = () => (tip.hidden = true);
  let isOver = false;
  const tell = ({ latlng, containerPoint: { x, y }, originalEvent: { target } }) => {
    const found = isOver && !target.closest(".leaflet-popup, .leaflet-control") && featureUnder(latlng);
    if ((tip.hidden = !found)) return;
    tip.replaceChildren(figuresOf(found.feature));
    const left = Math.max(4, Math.min(x - tip.offsetWidth / 2, map.getSize().x - tip.offsetWidth - 4));
    const top = y > tip.offsetHeight + 16 ? y - tip.offsetHeight - 12 : y + 20;
    Object.assign(tip.style, { left: `${left}px`, top: `${top}px` });
  };
  hide();
  // A tap also sends a move of the mouse, and a tip would then hide the popup.
  map.getContainer().addEventListener("pointermove", ({ pointerType }) => (isOver = pointerType === "mouse"));
  map.on("mousemove", L.Util.throttle(tell, 60));
  map.on("mouseout movestart click", () => (isOver = false) || hide());
}

// `next`, if given, is the label and the action of a button.
function openPopup(map, spot, content, next) {
  if (next) content.appendChild(element("button", next[0])).addEventListener("click", (event) => {
    event.stopPropagation(); // the button is gone by then, and Leaflet would take it for a click on the map
    next[1]();
  });
  const maxWidth = Math.min(280, map.getSize().x - 110);
  // The zoom buttons are at the top left, and would cover it.
  const options = { maxWidth, autoPanPaddingTopLeft: [48, 6], autoPanPaddingBottomRight: [6, 6], closeOnClick: false };
  L.popup(options).setLatLng(spot).setContent(Object.assign(content, { tabIndex: -1 })).openOn(map);
  return content;
}
