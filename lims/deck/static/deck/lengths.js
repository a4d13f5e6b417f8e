// The section of lengths: the tally's box and tiles, counts by class, the histogram and the check of the weight.

import { figuresOf, fractionsOf, measuredIn } from "./catch.js";
import { focus, leave, paintBox } from "./cells.js";
import { chooseGroup, classes, group, groupOf } from "./classes.js";
import { hint } from "./foot.js";
import { button, byId, element, figure, fillSelect, notice, numberIn, pastedRows, redraw, say, setText, setup } from "./page.js";
import { speciesPicker } from "./species.js";
import { keepOwn } from "./storage.js";
import { changed, nameOf, rows, store } from "./store.js";
import { Table } from "./table.js";
import { count, countTyped, forgetQuery, lengthIn, passedOver, passOver, paste, signal, undo } from "./tally.js";
import { look, subjectName, subjects, view, word } from "./view.js";

const [box, MORE_CLASSES] = [byId("length"), 12];
const isTally = () => view.mode === "tally";

/** Three classes in a row whose counts are all close to their lengths are more likely single fish. */
function likeLengths(key, cells) {
  const [own, lower] = [classes(), Number(key[6])];
  const numbers = [numberIn(cells.number), ...[1, 2].map((back) => own.count(own.of(lower - (back - 0.5) * own.width)))];
  return box.startedAt !== undefined && lower <= box.startedAt + 2.5 * own.width && numbers.every((one) => one > 0.6 * lower && one < 1.5 * lower) ? say("likeLengths") : "";
}

const counts = new Table(byId("counts"), {
  hint: say("countHint"),
  columns: () => [
    { label: say("classFrom"), text: (key) => key[6] },
    { table: "lengths", column: "number", cell: (key) => ({ query: (cells) => likeLengths(key, cells), before: () => chooseGroup({}) }) },
    { table: "lengths", column: "raising_factor" },
  ],
  keys: () => (isTally() ? [] : classes().shown().map(classes().key)),
  enter: (cell) => counts.vertical(cell, 1),
  grow() {
    const own = classes();
    const next = own.of(own.shown().at(-1) + 1.5 * own.width);
    own.reach(next);
    return own.key(next);
  },
  paste(pasted, cell) {
    if (cell.dataset.column !== "number" || !pasted.some((cells) => cells.length > 1)) return false;
    paste(pasted);
    return true;
  },
});

function startAt(length) {
  const own = classes();
  own.reach((box.startedAt = own.of(length)));
  counts.paint();
  focus(counts.boxAt(own.key(own.of(length))));
}

function emptyBox() {
  box.value = "";
  box.dispatchEvent(new Event("input", { bubbles: true }));
}

/** A length that was typed for one species must not be counted under the next. */
function changeSubject(subject) {
  if (byId("signal").subject !== subject) signal("");
  if (box.subject && box.subject !== subject && box.value) {
    if (!Number.isNaN(lengthIn(box.value))) passOver(box.value);
    emptyBox();
  }
  box.subject = subject;
}

function chooseSpecies(species) {
  const own = subjects().filter(([one]) => one === species);
  look({ subject: own.find(([, compartment]) => compartment === view.subject[1]) ?? own[0] ?? [species, view.subject[1]] });
}

speciesPicker(box, chooseSpecies, (text) => /^\s*\p{L}/u.test(text));
// A tablet's own keyboard would cover the classes, so it opens only when the box itself is touched.
if (matchMedia("(pointer: coarse)").matches) {
  box.inputMode = "none";
  box.addEventListener("pointerdown", () => (box.inputMode = "decimal"));
  box.addEventListener("blur", () => (box.inputMode = "none"));
}
box.addEventListener("input", forgetQuery);
box.addEventListener("focus", () => hint(isTally() && !box.readOnly ? say("tallyHint") : ""));
box.addEventListener("keydown", (event) => {
  // A board ends each length with Enter or with Tab.
  if (!(event.key === "Enter" || event.key === "Tab") || !box.value.trim() || box.readOnly) return;
  event.preventDefault();
  const text = box.value;
  if (isTally() ? !countTyped(text) : Number.isNaN(lengthIn(text))) {
    box.select();
    return changed();
  }
  emptyBox();
  if (!isTally()) startAt(lengthIn(text));
});
box.addEventListener("paste", (event) => {
  const pasted = pastedRows(event);
  if (!pasted || box.readOnly) return;
  event.preventDefault();
  paste(pasted);
});

byId("lengths").addEventListener("keydown", (event) => {
  if (event.target === byId("sample") && event.key === "Enter" && leave(event.target)) focus(box);
  if (!(event.ctrlKey || event.metaKey) || event.code !== "KeyZ" || event.target.cell) return;
  event.preventDefault();
  undo();
});
byId("undo").addEventListener("click", undo);
byId("reach").addEventListener("click", ({ target }) => {
  const [own, way] = [classes(), Number(target.dataset.by)];
  if (way) own.reach(own.shown().at(way < 0 ? 0 : -1) + way * MORE_CLASSES * own.width);
  changed();
});
for (const name of ["mode", "unit"]) byId(name).addEventListener("change", ({ target }) => look({ [name]: target.value }));
byId("unit").addEventListener("change", ({ target }) => keepOwn("unit", target.value));
for (const name of ["fraction", "sex", "capture"]) byId(name).addEventListener("change", ({ target }) => chooseGroup({ [name]: target.value }));
byId("width").addEventListener("change", ({ target }) => {
  const width = numberIn(target.value);
  if (width >= 0.1 && width <= 10_000) chooseGroup({ width: String(Number(width.toFixed(3))) });
  target.value = group().width;
});

// A board types into whatever has the cursor, so that is the tally's box again after any other control.
for (const id of ["tiles", "undo", "reach", "groups"]) {
  byId(id).addEventListener("mousedown", (event) => {
    event.preventDefault();
    if (isTally()) box.focus({ preventScroll: true });
  });
}
document.addEventListener("keydown", ({ key, target }) => {
  if (!byId("lengths").hidden && isTally() && /^\d$/.test(key) && !target.matches("input, select")) focus(box);
});
for (const control of byId("lengths").querySelectorAll("select, #width")) {
  control.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && !(control.matches("select") && /^\d$/.test(event.key))) return;
    if (event.key === "Enter") event.preventDefault();
    focus(box);
  });
}

function paintGroup() {
  const now = group();
  const names = [...new Set([...fractionsOf(view.subject), now.fraction])];
  const hasCapture = setup.isGillnet || rows("lengths", view.subject).some(({ key }) => key[4]);
  fillSelect(byId("fraction"), names.map((name) => [name, name || say("wholeCatch")]), now.fraction);
  for (const name of ["sex", "capture"]) fillSelect(byId(name), [["", "–"], ...setup.words[name]], now[name]);
  for (const name of ["mode", "unit"]) byId(name).value = view[name];
  byId("fraction").parentElement.hidden = !names.some(Boolean);
  byId("capture").parentElement.hidden = !hasCapture;
  if (document.activeElement !== byId("width")) byId("width").value = now.width;
  paintBox(byId("sample"), { table: "samples", key: [...view.subject, now.fraction], column: "sample_weight_kg" });

  const groups = new Map([[nameOf(now), { own: now, fish: 0 }]]);
  for (const { key, cells } of rows("lengths", view.subject)) {
    const own = groupOf(key);
    groups.set(nameOf(own), { own, fish: (groups.get(nameOf(own))?.fish ?? 0) + (numberIn(cells.number) || 0) });
  }
  const shown = groups.size > 1 ? [...groups].sort(([a], [b]) => a.localeCompare(b)).map(([, one]) => one) : [];
  redraw(byId("groups"), [shown, now], () =>
    shown.map(({ own, fish }) => {
      const parts = [own.fraction, word("sex", own.sex), word("capture", own.capture), own.maturity, say("classLabel", { length: own.width, count: figure(fish, 7) })];
      return button(parts.filter(Boolean).join(" · "), () => chooseGroup(own), { tabIndex: -1, ariaPressed: String(own === now || nameOf(own) === nameOf(now)) });
    }),
  );
}

function paintTiles(own) {
  const shown = isTally() ? own.shown() : [];
  redraw(byId("tiles"), shown, () => shown.map((lower) => button("", () => count(lower || own.width / 2), { tabIndex: -1, disabled: box.readOnly })));
  shown.forEach((lower, at) => {
    const [tile, fish] = [byId("tiles").children[at], figure(own.count(lower), 7)];
    tile.ariaLabel = say("classLabel", { length: lower, count: fish });
    redraw(tile, fish, () => [String(lower), element("b", {}, fish === "0" ? "" : fish)]);
  });
}

function paintHistogram(own) {
  const filled = own.filled();
  const bars = filled.length ? own.between(Math.min(...filled), Math.max(...filled), filled).map((lower) => [lower, own.count(lower)]) : [];
  const [tallest, every] = [Math.max(1, ...bars.map(([, fish]) => fish)), Math.ceil(bars.length / 7)];
  redraw(byId("histogram"), bars, () =>
    bars.map(([lower, fish], at) => {
      const bar = element("div", { title: say("classLabel", { length: lower, count: fish }) }, element("span", {}, at % every ? "" : String(lower)));
      bar.style.height = `${(100 * fish) / tallest}%`;
      return bar;
    }),
  );
}

function weightCheck({ expectedKg, weighedKg, isSample, verdict } = {}) {
  if (expectedKg === undefined) return [];
  const weights = { expected: figure(expectedKg, 2), weighed: figure(weighedKg, 6) };
  if (!verdict) return [element("p", {}, say("shouldWeigh", weights))];
  const [words, tone] = { heavy: [say("tooHeavy"), "bad"], light: [say("tooLight"), "caution"], fits: [say("fits"), "good"] }[verdict];
  return [notice([say("shouldWeigh", weights), isSample ? say("sampleWeighs", weights) : say("catchWeighs", weights), words].join(" "), tone)];
}

export const lengthsSection = {
  paint() {
    const [own, figures] = [classes(), figuresOf(view.subject)];
    const about = { species: subjectName(view.subject), unit: byId("unit").querySelector(`[value="${view.unit}"]`).text };
    const painted = nameOf(view.subject);
    changeSubject(painted);
    box.readOnly = !store.state.editable.lengths;
    byId("board").hidden = byId("reach").hidden = box.readOnly;
    byId("undo").disabled = !view.undo.length;
    setText(byId("length-label"), isTally() ? say("lengthOf", about) : say("firstClassOf", about));
    paintGroup();
    paintTiles(own);
    paintHistogram(own);
    counts.paint();
    setText(byId("measured"), say("measured", { count: figure(measuredIn(view.subject), 7) }));
    setText(byId("raised"), figures?.raised ? say("raised", { count: figure(figures.raised) }) : "");
    const latest = view.undo.filter((step) => nameOf(step.counts[0][0].slice(0, 2)) === painted).slice(-8).map(({ label }) => label);
    const lines = [latest.length && say("latest", { lengths: latest.join(", ") }), passedOver.length && say("notCounted", { lengths: passedOver.slice(-20).join(", ") })];
    setText(byId("recent"), lines.filter(Boolean).join("\n"));
    const check = figures?.fractions[group().fraction];
    redraw(byId("weight-check"), [check, figures?.gaps], () => [...(figures?.gaps ?? []).map((gap) => notice(gap)), ...weightCheck(check)]);
  },

  focus: () => focus(box),
};
