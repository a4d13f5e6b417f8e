// Single fish of one species, with the samples taken from each.

import { focus } from "./cells.js";
import { byId, figure, fillSelect, numberIn, say, setText, setup, token } from "./page.js";
import { speciesPicker } from "./species.js";
import { keepTabValue } from "./storage.js";
import { edit, row, rows, store } from "./store.js";
import { Table } from "./table.js";
import { look, speciesList, speciesName, view } from "./view.js";

const species = () => view.subject[0];

/** The key of the empty row at the end. It outlives a reload, and so does what is being typed there. */
function blankKey() {
  const known = view.blanks[species()];
  if (!known || row("specimens", [species(), known])) {
    view.blanks[species()] = token();
    keepTabValue(view);
  }
  return [species(), view.blanks[species()]];
}

/** It follows the haul's last code, and passes the cruise's highest number. */
function nextCode() {
  const all = rows("specimens").map(({ cells }) => cells.code ?? "");
  const [, stem, digits] = /^(.*?)(\d{1,14})$/.exec(all.at(-1) ?? "") ?? ["", "", "0"];
  const numbers = all.flatMap((code) => (code.startsWith(stem) && /^\d{1,14}$/.test(code.slice(stem.length)) ? [Number(code.slice(stem.length))] : []));
  return stem + String(Math.max(...numbers.map((one) => one + 1), stem ? 0 : store.state.nextSpecimen)).padStart(digits.length, "0");
}

function weightQuery(key, cells) {
  const guide = store.state.species[key[0]]?.guide ?? setup.anyFish;
  const [length, weight] = [numberIn(cells.length_mm), numberIn(cells.weight_g)];
  const usual = guide.a * length ** guide.b;
  if (!(weight > usual * guide.factor || weight < usual / guide.factor)) return "";
  return say("query", { weight, length, low: figure(usual / guide.factor, 3), high: figure(usual * guide.factor, 3) });
}

/** Far below all the fish that were measured, as a length in cm is, or outside the species' range. */
function lengthQuery(key, cells) {
  const length = numberIn(cells.length_mm);
  const measured = rows("lengths", [key[0]]).map((one) => Number(one.key[6]));
  const [least, most] = speciesList.get(key[0])?.range ?? [];
  const isFar = length < (least ?? 0) || length > (most ?? Infinity) || (measured.length && length < Math.min(...measured) / 2);
  return isFar ? say("lengthQuery", { length }) : weightQuery(key, cells);
}

function stageOptions(fish) {
  const sex = fish?.cells.sex?.toUpperCase()[0];
  const stages = (setup.scales[view.scale] ?? []).map((stage) => {
    const described = sex === "F" || sex === "M" ? stage[sex] : "";
    return { value: stage.code, label: `${stage.code} ${stage.name}`, more: described };
  });
  return [...stages, { value: "?", label: `? ${say("later")}` }];
}

const tick = { options: () => [{ value: "y", label: say("yes") }, { value: "", label: say("no") }] };
const special = {
  code: (key) => ({ otherwise: row("specimens", key) ? "" : nextCode(), before: undefined }),
  length_mm: (key) => ({ query: (cells) => lengthQuery(key, cells) }),
  weight_g: (key) => ({ query: (cells) => weightQuery(key, cells) }),
  sex: () => ({ options: () => setup.words.sex.map(([value, label]) => ({ value, label })) }),
  stage: () => ({
    options: stageOptions,
    hint: view.scale ? "" : say("chooseScale"),
    shown: (text) => (text.startsWith(`${view.scale}: `) ? text.slice(view.scale.length + 2) : text),
    meant: (text) => (view.scale && text && text !== "?" && !text.includes(":") ? `${view.scale}: ${text}` : text),
  }),
  otolith: () => tick,
  stomach: () => tick,
};

/** A new fish is made by its code, so that goes first. */
export function enrol(key) {
  if (!row("specimens", key)) edit({ table: "specimens", key, column: "code", text: nextCode(), seen: [""] });
}

const fish = new Table(byId("fish"), {
  hint: say("fishHint"),
  columns: () =>
    Object.keys(setup.columns.specimens).map((column) => ({ table: "specimens", column, cell: (key) => ({ before: () => enrol(key), ...special[column]?.(key) }) })),
  keys: () => [...rows("specimens", [species()]).map(({ key }) => key), ...(store.state.editable.specimens ? [blankKey()] : [])],
  tone: (key) => (row("specimens", key) ? "" : "blank"),
  stamp(key) {
    const own = row("specimens", key);
    const edits = Object.values(own?.edits ?? {}).map(({ id }) => [id, store.faults.get(id)]);
    return own && JSON.stringify([own.id, own.cells, edits, view.scale, store.state.editable.specimens, lengthQuery(key, own.cells)]);
  },
  grow: blankKey,
  down(box, across) {
    const next = box.closest("tr").nextSibling;
    if (!next) return !across;
    return across || !row("specimens", next.key) ? focus(next.boxes[1]) : undefined;
  },
  removal: (key) => ({
    table: "specimens",
    title: `${speciesName(key[0])} ${row("specimens", key)?.cells.code}`,
    link: setup.urls.fish,
  }),
});

byId("scale").addEventListener("change", ({ target }) => look({ scale: target.value }));
speciesPicker(byId("other-species"), (chosen) => {
  look({ subject: [chosen, "codend"] });
  specimensSection.paint();
  specimensSection.focus();
});

export const specimensSection = {
  paint() {
    fillSelect(byId("scale"), [["", "–"], ...Object.keys(setup.scales).map((code) => [code, code])], view.scale);
    byId("fish").hidden = byId("labels").hidden = !view.subject;
    if (!view.subject) return setText(byId("quota"), "");
    fish.paint();
    byId("labels").href = `${setup.urls.labels}&species=${species()}`;
    const lacking = (store.state.species[species()]?.quota?.classes ?? []).filter(([, , count]) => count);
    const classes = lacking.map(([length, , count]) => say("lengthClass", { length, count }).replaceAll(" ", "\u00a0")).join(", ");
    const total = say("fish", { count: rows("specimens", [species()]).length });
    setText(byId("quota"), `${speciesName(species())}: ${total} ${classes && say("lacking", { classes })}`);
  },

  focus: () => focus(view.subject ? fish.body.lastChild?.boxes[1] : byId("other-species")),
};
