// The sheet of one haul: its sections, its species, and the keys that work everywhere.

import { catchSection, measuredIn } from "./catch.js";
import { abandon, help, typed } from "./cells.js";
import { hint, offer } from "./foot.js";
import { haulSection } from "./haul.js";
import { lengthsSection } from "./lengths.js";
import { button, byId, element, figure, redraw, setText, setup } from "./page.js";
import { specimensSection } from "./specimens.js";
import { paintStatus } from "./status.js";
import { forget, keep, kept } from "./storage.js";
import { isReady, nameOf, row, rows, sendIn, store, unsent } from "./store.js";
import { look, settleSubject, subjectName, subjects, view } from "./view.js";

const sections = { haul: haulSection, catch: catchSection, lengths: lengthsSection, specimens: specimensSection };
const [sheet, tabs] = [byId("sheet"), [...document.querySelectorAll("[data-section]")]];
const isBySpecies = () => view.section === "lengths" || view.section === "specimens";
let wantsFocus = true;

function go(changes) {
  wantsFocus = true;
  look(changes);
}

function paintSubjects() {
  const shown = isBySpecies() ? subjects() : [];
  const fish = (key) => (view.section === "lengths" ? measuredIn(key) : rows("specimens", key.slice(0, 1)).length);
  setText(byId("subject"), shown.length ? subjectName(view.subject) : "");
  byId("subjects").hidden = !shown.length;
  redraw(byId("subjects"), shown, () => shown.map((key) => button(element("i", {}, subjectName(key)), () => go({ subject: key }), { tabIndex: -1 })));
  shown.forEach((key, at) => {
    const chip = byId("subjects").children[at];
    chip.ariaPressed = String(nameOf(key) === nameOf(view.subject));
    if (wantsFocus && chip.ariaPressed === "true") byId("subjects").scrollLeft = chip.offsetLeft - byId("subjects").clientWidth / 3;
    chip.dataset.fish = figure(fish(key) || null, 7);
  });
}

function paint() {
  paintStatus();
  if (!isReady()) return;
  if (isBySpecies()) settleSubject();
  const lacksSpecies = view.section === "lengths" && !view.subject;
  for (const tab of tabs) {
    tab.ariaPressed = String(tab.dataset.section === view.section);
    byId(tab.dataset.section).hidden = tab.dataset.section !== view.section || lacksSpecies;
  }
  byId("no-species").hidden = !lacksSpecies;
  paintSubjects();
  if (lacksSpecies) return;
  sections[view.section].paint();
  if (wantsFocus) sections[view.section].focus();
  wantsFocus = false;
}

function stepSubject(way) {
  const all = subjects();
  const at = all.findIndex((key) => nameOf(key) === nameOf(view.subject));
  if (all.length) go({ subject: all.at((at + way) % all.length) });
}

function onKey({ key, code, altKey, ctrlKey, metaKey, target }) {
  // By the key's place, so that it works on a Cyrillic layout too.
  const tab = altKey && !ctrlKey && tabs.find((one) => code === `Key${one.ariaKeyShortcuts.at(-1)}`);
  if (tab) go({ section: tab.dataset.section });
  else if (isBySpecies() && (key === "PageDown" || key === "PageUp")) stepSubject(key === "PageDown" ? 1 : -1);
  else if (key === "Escape" && target.cell) abandon(target);
  else if ((ctrlKey || metaKey) && code === "KeyS") {
    target.confirm?.();
    sendIn(0);
  } else return false;
  return true;
}

document.addEventListener("keydown", (event) => onKey(event) && event.preventDefault());
sheet.addEventListener("input", ({ target }) => {
  if (target.cell) typed(target);
  else if (target.id === "length") (target.value ? keep : forget)("length", [view.subject, target.value]);
  paintStatus();
});
sheet.addEventListener("focusin", ({ target }) => target.cell && help(target));
sheet.addEventListener("focusout", ({ target }) => {
  // The window may only have lost the focus, as it does in a reload, in the middle of a number.
  if (target === document.activeElement) return;
  target.confirm?.();
  hint("");
  offer();
});
for (const tab of tabs) {
  tab.addEventListener("click", () => go({ section: tab.dataset.section }));
  tab.lastChild.textContent = tab.ariaKeyShortcuts;
}
window.addEventListener("online", () => sendIn(0));
document.addEventListener("visibilitychange", () => sendIn(0));
window.addEventListener("beforeunload", (event) => (unsent().length || store.faults.size) && event.preventDefault());
new ResizeObserver(() => {
  sheet.style.setProperty("--foot", `${byId("foot").offsetHeight}px`);
  if (document.activeElement.matches("section input")) document.activeElement.scrollIntoView({ block: "nearest" });
}).observe(byId("foot"));

// The address says where to start, once: a reload stays where the user has gone since.
const { section, subject, scale } = setup.opening;
if (location.search) Object.assign(view, { scale }, subject && { subject }, Object.hasOwn(sections, section) && { section });
history.replaceState(null, "", location.pathname);
view.section ||= rows("catches").length || row("haul", []).cells.end_time ? "catch" : "haul";
const [typedFor, text] = kept("length", []);
if (text && (!view.subject || nameOf(typedFor) === nameOf(view.subject))) [view.subject, byId("length").value] = [typedFor, text];
store.onChange = paint;
look({});
