// A box that stands for one cell. Its `cell` has the `table`, `key` and `column`, and may have:
//   hint, options(row): what the foot offers; shown(text), meant(text): between the box and the stored text;
//   query(cells): why the value is doubtful; before(): called ahead of an edit; otherwise: shown while there is no row.

import { beep, hint, offer } from "./foot.js";
import { element, figure, forHistory, say, setup } from "./page.js";
import { forget, keep } from "./storage.js";
import { changed, edit, nameOf, row, sendIn, store } from "./store.js";

export const draftName = ({ table, key, column }) => `draft ${table} ${nameOf(key)} ${column}`;

export function makeBox(table, column, tag = "input") {
  const { kind, label } = setup.columns[table][column];
  const box = element(tag, { autocomplete: "off", spellcheck: false, maxLength: 10_000, ariaLabel: label });
  if (tag === "input") Object.assign(box, { type: "text", autocapitalize: "off", enterKeyHint: "enter" });
  // A number pad has no minus, which a temperature can need.
  if (kind === "number" && !column.endsWith("_c")) box.inputMode = "decimal";
  box.dataset.column = column;
  return box;
}

/** Show the cell in the box, unless its user is typing there. */
export function paintBox(box, cell, derived) {
  if (!box.cell || draftName(box.cell) !== draftName(cell)) Object.assign(box, { isTyping: false, asked: "", confirm: () => confirmBox(box) });
  const own = row(cell.table, cell.key);
  const queued = own?.edits[cell.column];
  const fault = store.faults.get(queued?.id);
  const found = derived ?? own?.derived?.[cell.column];
  box.cell = cell;
  if (!box.isTyping) show(box, own ? (own.cells[cell.column] ?? "") : (cell.otherwise ?? ""));
  const looks = {
    readOnly: !store.state.editable[cell.table],
    placeholder: found ? `= ${typeof found === "number" ? figure(found, 5) : found}` : "",
    className: box.isTyping ? "typing" : fault ? (fault.waits ? "queried" : "wrong") : queued ? "unsaved" : "",
    ariaInvalid: fault ? "true" : null,
  };
  if (!looks.className && own && cell.query?.(own.cells)) looks.className = "queried";
  for (const [name, value] of Object.entries(looks)) if (box[name] !== value) box[name] = value;
}

function show(box, text) {
  const shown = box.cell.shown?.(text) ?? text;
  box.seen = text;
  if (box.value === shown) return;
  box.value = shown;
  if (box === document.activeElement) box.select();
}

export function typed(box) {
  if (!box.isTyping) box.className = "typing";
  box.isTyping = true;
  box.asked = ""; // Only Enter alone keeps a queried value. A board would just send its next one.
  const { table, key, column, meant } = box.cell;
  keep(draftName(box.cell), { table, key, column, text: meant?.(box.value.trim()) ?? box.value.trim(), seen: [box.seen] });
  box.cell.onTyping?.(box.value);
  help(box);
}

export function abandon(box) {
  box.isTyping = false;
  delete box.closest("tr")?.stamp;
  forget(draftName(box.cell));
  if (store.typing) sendIn(0); // The figures allowed for it.
  store.typing = undefined;
  changed();
}

export function setCell(cell, typedText, seen, note) {
  const { table, key, column } = cell;
  const before = seen ?? row(table, key)?.cells[column] ?? "";
  const text = cell.meant?.(typedText.trim()) ?? typedText.trim();
  if (text === before && (row(table, key) || !text)) return;
  cell.before?.();
  edit({ table, key, column, text, seen: [before], note });
}

function doubtOf(box) {
  const { table, key, column, query } = box.cell;
  return query?.({ ...row(table, key)?.cells, [column]: box.value }) ?? "";
}

function confirmBox(box) {
  if (!box.isTyping) return;
  box.isTyping = false;
  const query = doubtOf(box);
  const isNew = !row(box.cell.table, box.cell.key);
  const note = query && query === box.asked ? forHistory(() => say("keptNote", { query: doubtOf(box) })) : "";
  setCell(box.cell, box.value, isNew && box.cell.otherwise ? "" : box.seen, note);
  abandon(box);
}

/** Confirm, unless the value is doubtful and has not been queried yet. Whether the cursor may go on. */
export function leave(box) {
  const query = box.isTyping ? doubtOf(box) : "";
  if (query && query !== box.asked) {
    box.asked = query;
    box.select();
    hint(`${query} ${say("correctOrKeep")}`, "caution");
    beep(false);
    return false;
  }
  confirmBox(box);
  return true;
}

export function help(box) {
  const { table, key, column, options, query } = box.cell;
  const own = row(table, key);
  const doubt = own && !box.isTyping && query?.(own.cells);
  const reason = store.faults.get(own?.edits[column]?.id)?.reason || doubt;
  hint(reason || (box.readOnly ? "" : box.cell.hint), reason && "caution");
  const choose = (value) => () => {
    Object.assign(box, { value, isTyping: true });
    box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
  };
  const isChosen = (value) => value !== "" && value.toLowerCase() === box.value.trim().toLowerCase();
  offer(box.readOnly ? [] : options?.(own).map((one) => ({ ...one, chosen: isChosen(one.value), choose: choose(one.value) })));
}

export function focus(box) {
  if (!box) return false;
  box.focus({ preventScroll: true });
  box.select?.();
  box.scrollIntoView({ block: "nearest", inline: "nearest" });
  return true;
}
