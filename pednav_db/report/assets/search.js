// Finding a street by its name or its id, however the reader types it.
const SUGGESTIONS = 20;
const SHORT_FORMS = new Map(Object.entries({
  street: "st", saint: "st", road: "rd", avenue: "av", ave: "av", square: "sq", lane: "ln",
  place: "pl", drive: "dr", boulevard: "blvd",
}));

// Without case, accents, quotes, punctuation and doubled spaces.
function plain(text) {
  const letters = text.normalize("NFKD").toLowerCase().replace(/[\p{M}'‘’ʼ`´"“”]/gu, "");
  return letters.replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}

function spellings(text) {
  const full = plain(text);
  const words = full.split(" ").map((word) => SHORT_FORMS.get(word) ?? word);
  return { full, short: words.join(" "), bare: words.filter((word) => word !== "st").join(" ") };
}

// The entries that fit by the strictest rule that any fits.
function matching(entries, text) {
  const { full, short, bare } = spellings(text);
  const rules = [
    (entry) => entry.short === short || entry.id === full,
    (entry) => entry.name && (entry.full.includes(full) || entry.short.includes(short)),
    (entry) => entry.name && bare && entry.bare.includes(bare),
  ];
  const [exact, ...loose] = rules.map((rule) => (full ? entries.filter(rule) : []));
  const byId = exact.some((entry) => entry.id);
  return { exact, all: byId ? exact : [...new Set([...exact, ...(loose.find((some) => some.length) ?? [])])] };
}

// An entry for each name, and one for each edge, which only its whole id finds.
function entriesOf({ names, layers }) {
  const [entries, seen] = [[], new Set()];
  const add = (title, more) => seen.has(title) || (seen.add(title), entries.push({ title, ...spellings(title), ...more }));
  for (const { name, lines } of names) add(name, { name, lines });
  const shades = layers.flatMap((layer) => (layer.group ? [] : layer.shades));
  for (const { name, key } of shades.flatMap((shade) => shade.features ?? [])) {
    const id = key.match(/^Edge (\d+)/)?.[1];
    if (id) add(`Edge ${id}`, { id });
    if (name !== `Edge ${id}`) add(name, { name });
  }
  return entries;
}

// `found` is told the entry, or nothing when the search is cleared or fails.
function offerSearch(form, data, found) {
  const [input, list, answer] = ["input", "datalist", "output"].map((tag) => form.querySelector(tag));
  let entries;
  let turn = 0; // Enter goes on to the next match
  const search = () => matching((entries ??= entriesOf(data)), input.value);
  const go = () => {
    const { all } = search();
    const at = turn++ % all.length;
    const several = all.length > 1 ? `${all.length} match. This is number ${at + 1}; Enter shows the next.` : "";
    answer.textContent = all.length || !input.value ? several : "Nothing on this map has that name or id.";
    found(all[at]);
  };
  form.hidden = !data.names.length && !data.features.length;
  input.placeholder = data.names.length ? "Find a street" : "Find by id: no street names";
  input.setAttribute("list", (list.id = `streets-${L.stamp(form)}`));
  input.addEventListener("input", ({ inputType }) => {
    turn = 0;
    list.replaceChildren(...search().all.slice(0, SUGGESTIONS).map(({ title }) => element("option", title)));
    const isPicked = !inputType || inputType === "insertReplacementText";
    if (!input.value || (isPicked && search().exact.length)) go();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    go();
  });
}
