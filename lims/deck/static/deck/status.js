// Whether all is saved, and each edit that the server turned down, until it is corrected or discarded.

import { draftName } from "./cells.js";
import { button, byId, element, notice, redraw, say, setup } from "./page.js";
import { enrol } from "./specimens.js";
import { forget, kept, keptDrafts, keptElsewhere, storage } from "./storage.js";
import { changed, discard, edit, nameOf, row, store, unsent } from "./store.js";
import { speciesName, subjectName, view } from "./view.js";

const MOST_LISTED = 3;

function placeOf({ table, key, column, action, text }) {
  const rowName = {
    haul: () => "",
    specimens: () => `${speciesName(key[0])} ${row(table, key)?.cells.code ?? ""}`,
    lengths: () => `${subjectName(key)} ${key[2]} ${say("counted", { length: key[6] })}`,
  }[table] ?? (() => `${subjectName(key)} ${key[2] ?? ""}`);
  const what = action === "remove" ? say("remove") : `${setup.columns[table][column].label} “${action === "add" && text > 0 ? "+" : ""}${text}”`;
  return [rowName().trim(), what].filter(Boolean).join(", ");
}

function faultLine(one) {
  const { reason, now, waits } = store.faults.get(one.id);
  const line = notice(element("span", {}, element("b", {}, `${placeOf(one)}: `), reason), waits ? "caution" : "bad");
  const { table, key, column, action, note } = one;
  const mine = () => edit({ table, key, column, action, note, text: row(table, key)?.cells[column] ?? one.text, seen: [now] });
  if (now !== null) line.append(button(action === "remove" ? say("remove") : say("keepMine"), mine));
  line.append(button(say("discard"), () => discard([one])));
  return line;
}

// Text that was being typed when the page closed may be half of a number, so it is offered and not saved.
let drafts = keptDrafts();

function draftLine(draft) {
  const drop = () => {
    forget(draftName(draft));
    changed();
  };
  const save = () => {
    if (draft.table === "specimens" && draft.column !== "code") enrol(draft.key);
    edit(draft);
    drop();
  };
  const line = notice(element("span", {}, element("b", {}, `${placeOf(draft)}: `), say("unconfirmed")));
  line.append(button(say("keepMine"), save), button(say("discard"), drop));
  return line;
}

function statusOf(waiting, faulty) {
  const count = waiting + faulty;
  if (store.trouble === "signedOut") return ["bad", `${say("signedOut", { count })} `, element("a", { href: setup.urls.signIn, target: "_blank" }, say("signIn"))];
  if (store.trouble) return ["bad", say("noAnswer", { count })];
  if (waiting) return ["", say("saving")];
  if (faulty) return ["bad", say("notSaved", { count })];
  if ((view.section === "lengths" && byId("length").value) || document.activeElement.isTyping) return ["", say("typing")];
  return Object.values(store.state.editable).some(Boolean) ? ["good", say("saved")] : ["", say("readOnly")];
}

export function paintStatus() {
  const [waiting, faulty] = [unsent().length, store.queue.filter(({ id }) => store.faults.has(id))];
  drafts = drafts.filter((draft) => nameOf(kept(draftName(draft))) === nameOf(draft));
  const [tone, ...words] = statusOf(waiting, faulty.length + drafts.length);
  byId("status").className = tone;
  redraw(byId("status"), words, () => words);
  byId("sheet").classList.toggle("stale", waiting > 0);
  byId("sheet").classList.toggle("cut-off", waiting > 0 && Boolean(store.trouble));
  const listed = faulty.sort((a, b) => store.faults.get(a.id).waits - store.faults.get(b.id).waits).slice(0, MOST_LISTED);
  const count = faulty.length;
  redraw(byId("faults"), [listed.map(({ id }) => [id, store.faults.get(id)]), count, drafts, storage.works], () => [
    ...(storage.works ? [] : [notice(say("notKept"), "bad")]),
    ...drafts.map(draftLine),
    ...listed.map(faultLine),
    ...(count > MOST_LISTED ? [button(say("discardAll", { count }), () => window.confirm(say("sureToDiscard", { count })) && discard(faulty))] : []),
  ]);
}

const links = [...keptElsewhere()].flatMap(([href, title]) => [" ", element("a", { href }, title)]);
if (links.length) byId("sheet").before(element("p", { className: "notice" }, say("elsewhere"), ...links));
