// Where this tab is on the sheet: its section, and its subject, which is a species and a compartment.

import { setup } from "./page.js";
import { keepTabValue, keptOwn, tabValue } from "./storage.js";
import { changed, nameOf, rows } from "./store.js";

export const view = tabValue({ section: "", subject: null, scale: setup.opening.scale, mode: "tally", unit: keptOwn("unit", "1"), groups: {}, undo: [], blanks: {} });
export const speciesList = new Map(setup.species.map((one) => [one.id, one]));

export function look(changes) {
  document.activeElement?.confirm?.(); // What is being typed belongs to the place that is left.
  keepTabValue(Object.assign(view, changes));
  changed();
}

export const speciesName = (id) => speciesList.get(id)?.names[0] ?? `#${id}`;
export const word = (kind, value) => setup.words[kind].find(([own]) => own === value)?.[1] ?? value;

export const subjectName = ([species, compartment]) =>
  compartment === "codend" ? speciesName(species) : `${speciesName(species)}, ${word("compartment", compartment)}`;

/** The catches, and then any other species that something was entered for. */
export function subjects() {
  const keys = ["catches", "samples", "lengths"].flatMap((table) => rows(table).map(({ key }) => key.slice(0, 2)));
  const caught = new Set(keys.map(([species]) => species));
  keys.push(...rows("specimens").flatMap(({ key }) => (caught.has(key[0]) ? [] : [[key[0], "codend"]])));
  return [...new Map([...keys, ...(view.subject ? [view.subject] : [])].map((key) => [nameOf(key), key])).values()];
}

/** The target species if it was caught, or else the first. Once shown, it changes only when the user says so. */
export function settleSubject() {
  const all = subjects();
  view.subject ??= all.find(([species]) => species === String(setup.target)) ?? all[0] ?? null;
}
