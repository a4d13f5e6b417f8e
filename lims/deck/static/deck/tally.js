// The tally: each length that is typed, tapped or sent by a board adds one fish.

import { measuredIn } from "./catch.js";
import { setCell } from "./cells.js";
import { chooseGroup, classes, groupOf } from "./classes.js";
import { beep, hint } from "./foot.js";
import { byId, classOf, numberIn, say } from "./page.js";
import { discard, edit, nameOf, rows, store } from "./store.js";
import { MOST_PASTED } from "./table.js";
import { look, speciesList, subjectName, view } from "./view.js";

const [MOST_UNDONE, LONGEST_MM, LONGEST_IF_UNKNOWN_MM] = [300, 50_000, 500];
export const passedOver = [];
let queried;

/** Only Enter alone keeps an unusual length. The same number typed again is another fish. */
export function forgetQuery() {
  queried = undefined;
}

export function signal(text, tone = "") {
  Object.assign(byId("signal"), { textContent: text, className: tone, subject: nameOf(view.subject) });
  if (tone) beep(tone === "keep");
}

/** In mm. A board may send its unit too. NaN for what is no length, and for 1,200, which has two meanings. */
export function lengthIn(text) {
  const [, number, unit] = /^\s*(.*?)\s*(mm|cm)?\s*$/i.exec(text) ?? [];
  const length = Number((numberIn(number) * ({ mm: 1, cm: 10 }[unit?.toLowerCase()] ?? Number(view.unit))).toFixed(6));
  return length > 0 && length <= LONGEST_MM && !/^[1-9]\d{0,2},\d{3}$/.test(number) ? length : NaN;
}

function isUnusual(length) {
  const [least, most] = speciesList.get(view.subject[0])?.range ?? [];
  return length < (least ?? 0) || length > (most ?? Infinity);
}

/** A catch's first length, typed without a unit, that would still be plausible at ten times the size. */
function isLikeCm(text) {
  const most = speciesList.get(view.subject[0])?.range[1] ?? LONGEST_IF_UNKNOWN_MM;
  return view.unit === "1" && 10 * numberIn(text) <= most && !measuredIn(view.subject);
}

/** The quota takes the first fish of each class, unless the class has its otoliths already. */
function isWanted(midpoint) {
  const quota = store.state.species[view.subject[0]]?.quota;
  if (!quota) return false;
  const lower = (length) => classOf(length, quota.width, quota.classes[0]?.[0]);
  const alike = rows("lengths", view.subject.slice(0, 1)).filter(({ key }) => lower(Number(key[6]) + key[7] / 2) === lower(midpoint));
  const measured = alike.reduce((sum, { cells }) => sum + (numberIn(cells.number) || 0), 0);
  const otoliths = quota.classes.find(([own]) => own === lower(midpoint))?.[1] ?? 0;
  return Math.max(measured, otoliths) < quota.each;
}

const add = (key, count) => edit({ table: "lengths", key, action: "add", column: "number", text: String(count) });

function addStep(counts, label) {
  for (const [key, count] of counts) add(key, count);
  chooseGroup({});
  look({ undo: [...view.undo.slice(-MOST_UNDONE), { counts, label }] });
}

export function count(length) {
  if (!store.state.editable.lengths) return;
  const own = classes();
  const wanted = isWanted(own.of(length) + own.width / 2);
  addStep([[own.key(own.of(length)), 1]], String(length));
  signal(wanted ? say("wanted", { length }) : say("counted", { length }), wanted ? "keep" : "");
}

/** Whether it was counted. One that was not stays on a list, since a board's user may not be looking. */
export function countTyped(text) {
  const length = lengthIn(text);
  const asked = nameOf([view.subject, length]);
  if (Number.isNaN(length) || ((isUnusual(length) || isLikeCm(text)) && queried !== asked)) {
    passedOver.push(text.trim());
    queried = asked;
    const doubt = isLikeCm(text) ? say("likeCm", { length }) : say("unusualLength", { length });
    signal(Number.isNaN(length) ? say("notALength", { text }) : doubt, "refused");
    return false;
  }
  if (queried === asked) passedOver.pop();
  queried = undefined;
  count(length);
  return true;
}

export function passOver(text) {
  if (!queried) passedOver.push(text.trim());
  signal(say("notCounted", { lengths: text.trim() }), "refused");
}

/** Takes back this tab's last fish, and shows where it was. */
export function undo() {
  const step = view.undo.at(-1);
  if (!step || !store.state.editable.lengths) return;
  const [[first]] = step.counts;
  for (const [key, number] of step.counts) {
    const refused = store.queue.findLast((one) => store.faults.has(one.id) && nameOf([one.action, one.key, one.text]) === nameOf(["add", key, String(number)]));
    if (refused) discard([refused]);
    else add(key, -number);
  }
  look({ undo: view.undo.slice(0, -1), subject: first.slice(0, 2) });
  chooseGroup(groupOf(first));
  signal(say("undone", { what: `${step.label}, ${subjectName(first)}` }));
}

/** One column is single fish. Two are classes and their counts, which replace those of the same classes. */
export function paste(pasted) {
  if (pasted.length > MOST_PASTED) return hint(say("pasteTooLarge", { most: MOST_PASTED }), "bad");
  const [own, areCounts, counts] = [classes(), pasted.some((cells) => cells[1]), new Map()];
  for (const [at, cells] of pasted.entries()) {
    if (!cells.some(Boolean) || (areCounts && !cells[1])) continue;
    const [length, number] = [lengthIn(cells[0]), areCounts ? numberIn(cells[1]) : 1];
    const unclear = /^[1-9]\d{0,2},\d{3}$/.test(cells[1]) || cells.slice(2).some(Boolean);
    if (Number.isNaN(length + number) || unclear || isUnusual(length) || (areCounts && own.of(length) !== length)) {
      return hint(say("pasteBadLine", { line: at + 1, text: cells.join(" ") }), "bad");
    }
    counts.set(own.of(length), (counts.get(own.of(length)) ?? 0) + number);
  }
  if (!counts.size) return;
  if (pasted.every(([text]) => !text || isLikeCm(text)) && !window.confirm(say("pastedLikeCm"))) return;
  const label = say("pasted", { count: [...counts.values()].reduce((sum, one) => sum + one) });
  if (areCounts) for (const [lower, number] of counts) setCell({ table: "lengths", key: own.key(lower), column: "number" }, String(number));
  else addStep([...counts].map(([lower, number]) => [own.key(lower), number]), label);
  signal(label);
}
