// The catch as it is sorted: each species' weights, and the size fractions of one.

import { focus, setCell } from "./cells.js";
import { hint } from "./foot.js";
import { haulFields } from "./haul.js";
import { byId, figure, fillSelect, numberIn, pastedRows, say, setText, setup } from "./page.js";
import { matches, speciesPicker } from "./species.js";
import { changed, edit, nameOf, row, rows, store } from "./store.js";
import { MOST_PASTED, Table } from "./table.js";
import { look, subjectName, subjects, view } from "./view.js";

const [picker, named] = [byId("species"), []];
const fields = haulFields(byId("catch"), () => focus(picker));
const codend = () => rows("catches").filter(({ key }) => key[1] === "codend");

// The catch whose fractions are shown. It is not the species being measured, which only its user changes.
let current;

function choose(key) {
  current = key;
  changed();
}

function forgetCatch(key) {
  choose(undefined);
  if (nameOf(view.subject) === nameOf(key)) look({ subject: null });
}

export const figuresOf = (subject) => store.state.catches[subject.slice(0, 2).join(" ")];
export const measuredIn = (start) => rows("lengths", start).reduce((sum, { cells }) => sum + (numberIn(cells.number) || 0), 0);

/** The fractions of a catch that have a sample or lengths, or were just named. */
export function fractionsOf(subject) {
  const keys = [...rows("samples", subject), ...rows("lengths", subject)].map(({ key }) => key);
  return [...new Set([...keys, ...named.filter((key) => nameOf(key.slice(0, 2)) === nameOf(subject))].map((key) => key[2]))];
}

const hasPart = () => ["baskets", "baskets_sorted", "total_catch_kg"].some((name) => row("haul", []).cells[name]);
const showsSorted = () => hasPart() || rows("catches").some(({ cells }) => cells.sorted_weight_kg || cells.sorted_number);

/** A weight goes first to the footing that the catch has, or else to the haul's. */
function weightColumn(key) {
  const { cells } = row("catches", key);
  return cells.sorted_weight_kg || (hasPart() && key[1] === "codend" && !cells.weight_kg) ? "sorted_weight_kg" : "weight_kg";
}

const ofCatch = (column) => ({ table: "catches", column });
const sample = { table: "samples", column: "sample_weight_kg", label: say("sample"), cell: (key) => ({ key: [...key, ""] }) };
const measured = { label: say("measuredColumn"), text: (key) => figure(measuredIn(key) || null, 7) };

const catches = new Table(byId("catches"), {
  hint: say("catchHint"),
  columns: () => [
    { label: say("species"), text: subjectName, note: (key) => figuresOf(key)?.gaps.join(" ") },
    ...(showsSorted()
      ? [ofCatch("sorted_weight_kg"), sample, ...["sorted_number", "weight_kg", "number"].map(ofCatch)]
      : [ofCatch("weight_kg"), sample, ofCatch("number")]),
    measured,
    { label: say("raisedColumn"), text: (key) => figure(figuresOf(key)?.raised) || (measuredIn(key) ? "?" : "") },
  ],
  keys: () => rows("catches").map(({ key }) => key),
  tone: (key) => (nameOf(key) === nameOf(current) ? "current" : ""),
  enter: (box) => catches.vertical(box, 1) || focus(picker),
  down: (box, across) => (across ? undefined : catches.vertical(box, 1) || focus(picker)),
  removal: (key) => ({ table: "catches", title: subjectName(key), link: setup.urls.catch, after: () => forgetCatch(key) }),
});

const fractions = new Table(byId("fractions"), {
  columns: () => [
    { label: say("fraction"), text: (key) => key[2] || say("wholeCatch") },
    ...["fraction_weight_kg", "sample_weight_kg"].map((column) => ({ table: "samples", column })),
    measured,
    { label: say("factor"), text: (key) => figure(figuresOf(key)?.fractions[key[2]]?.factor) },
  ],
  keys() {
    const names = current ? fractionsOf(current) : [];
    const isSplit = names.some((name) => name || row("samples", [...current, name])?.cells.fraction_weight_kg);
    return isSplit ? names.map((name) => [...current, name]) : [];
  },
  down: (box, across) => (across ? focus(box.closest("tr").nextSibling?.boxes[0] ?? byId("new-fraction")) : undefined),
  removal: (key) => ({ table: "samples", title: `${subjectName(key)} ${key[2]}` }),
});

function addCatch(species) {
  const key = [species, byId("compartment").value];
  if (!row("catches", key)) edit({ table: "catches", key, action: "add", column: "number", text: "" });
  return key;
}

speciesPicker(picker, (species) => {
  const key = addCatch(species);
  choose(key);
  catches.paint();
  focus(catches.boxAt(key, weightColumn(key)));
});

// Rows of a species, its weight and perhaps its sample's.
picker.addEventListener("paste", (event) => {
  const pasted = pastedRows(event);
  if (!pasted) return;
  event.preventDefault();
  if (pasted.length > MOST_PASTED) return hint(say("pasteTooLarge", { most: MOST_PASTED }), "bad");
  const found = pasted.map(([name]) => matches(name).sure?.id);
  const bad = found.findIndex((species, at) => !species || found.indexOf(species) < at || pasted[at].length > 3);
  if (bad >= 0) return hint(say("pasteBadLine", { line: bad + 1, text: pasted[bad].join(" ") }), "bad");
  pasted.forEach(([, weight, sampled], at) => {
    const key = addCatch(found[at]);
    if (weight) setCell({ table: "catches", key, column: weightColumn(key) }, weight);
    if (sampled) setCell({ table: "samples", key: [...key, ""], column: "sample_weight_kg" }, sampled);
  });
});

byId("catches").addEventListener("focusin", ({ target }) => {
  if (target.cell && nameOf(target.closest("tr").key) !== nameOf(current)) choose(target.closest("tr").key);
});

byId("new-fraction").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || !target.value.trim()) return;
  const added = [...current, target.value.trim()];
  named.push(added);
  target.value = "";
  changed();
  fractions.paint();
  focus(fractions.boxAt(added));
});

byId("footing").querySelector("button").addEventListener("click", () => {
  for (const { key, cells } of codend()) {
    for (const column of ["weight_kg", "number"].filter((name) => cells[name])) {
      setCell({ table: "catches", key, column: `sorted_${column}` }, cells[column]);
      setCell({ table: "catches", key, column }, "");
    }
  }
});

fillSelect(byId("compartment"), setup.words.compartment, "codend");

export const catchSection = {
  paint() {
    const { factor, editable } = store.state;
    const { baskets, baskets_sorted: sorted } = row("haul", []).cells;
    const anySorted = codend().some(({ cells }) => cells.sorted_weight_kg || cells.sorted_number);
    current = row("catches", current ?? []) ? current : rows("catches")[0]?.key;
    for (const part of [fields, catches, fractions]) part.paint();
    setText(byId("raising"), factor ? say("haulFactor", { factor: figure(factor) }) : "");
    const isPart = numberIn(baskets) > numberIn(sorted) || codend().reduce((sum, { cells }) => sum + numberIn(cells.weight_kg), 0) < 0.9 * numberIn(row("haul", []).cells.total_catch_kg);
    byId("footing").hidden = !(editable.catches && isPart && !anySorted && codend().some(({ cells }) => cells.weight_kg));
    byId("catch-entry").hidden = byId("new-fraction").closest(".line").hidden = !editable.catches;
    byId("fractions-box").hidden = !current;
    if (current) setText(byId("fractions-box").firstElementChild, say("fractionsOf", { species: subjectName(current) }));
  },

  focus: () => focus(subjects().length || hasPart() ? picker : fields.boxes[0]),
};
