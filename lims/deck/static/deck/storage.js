// What outlives the page. Each edit has an entry of its own, so two tabs never write over each other's.

import { setup } from "./page.js";

const mine = `lims-sheet ${JSON.stringify(setup.user)} `;
const prefix = `${mine}${setup.url} ${JSON.stringify(setup.cruise)} `;
export const storage = { works: true };

function attempt(action, otherwise) {
  try {
    return action() ?? otherwise;
  } catch {
    storage.works = false; // It is full or turned off.
    return otherwise;
  }
}

export const kept = (name, otherwise) => attempt(() => JSON.parse(localStorage.getItem(prefix + name)), otherwise);
export const keep = (name, value) => attempt(() => localStorage.setItem(prefix + name, JSON.stringify(value)));
export const forget = (name) => attempt(() => localStorage.removeItem(prefix + name));

/** A user's setting, which holds for every haul. */
export const keptOwn = (name, otherwise) => attempt(() => localStorage.getItem(mine + name), otherwise);
export const keepOwn = (name, text) => attempt(() => localStorage.setItem(mine + name, text));

const editNames = () => attempt(() => Object.keys(localStorage), []).filter((name) => name.startsWith(mine) && / edit \w+$/.test(name));
const editsOf = (names) => names.map((name) => attempt(() => JSON.parse(localStorage.getItem(name)))).filter(Boolean);

export const keptEdits = () => editsOf(editNames().filter((name) => name.startsWith(prefix))).sort((a, b) => a.order - b.order);

/** What was typed in a cell and never confirmed. */
export const keptDrafts = () => editsOf(attempt(() => Object.keys(localStorage), []).filter((name) => name.startsWith(`${prefix}draft `)));

/** The titles of other hauls with unsent edits, by address. */
export const keptElsewhere = () =>
  new Map(editsOf(editNames().filter((name) => !name.startsWith(prefix))).map((edit) => [edit.url, edit.title]));

/** A tab's own place on the sheet, which a reload keeps. */
export const tabValue = (otherwise) => attempt(() => JSON.parse(sessionStorage.getItem(prefix)), otherwise);
export const keepTabValue = (value) => attempt(() => sessionStorage.setItem(prefix, JSON.stringify(value)));
