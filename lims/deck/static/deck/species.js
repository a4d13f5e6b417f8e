// Finding a species by any name or code. Enter takes a species only if it is the one match, or was picked.

import { beep, hint, offer } from "./foot.js";
import { say, setup } from "./page.js";
import { csrfToken } from "./store.js";
import { speciesList, subjects } from "./view.js";

const MOST_OFFERED = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim().replace(/^(fao|aphia|tsn|medits):\s*/, "");

/** The best matches first: a whole name or code, and then those with words that start as the typed ones do, in order. */
export function matches(text) {
  const [whole, here] = [folded(text), new Set(subjects().map(([species]) => species))];
  const words = whole.split(/\s+/);
  const found = [...speciesList.values()].flatMap((one) => {
    one.folded ??= one.names.map(folded);
    one.words ??= one.folded.map((name) => name.split(/[\s(=-]+/));
    const begins = one.words.some((own) => own.reduce((met, part) => met + (met < words.length && part.startsWith(words[met])), 0) === words.length);
    return whole && begins ? [{ one, exact: one.folded.includes(whole) }] : [];
  });
  found.sort((a, b) => b.exact - a.exact || here.has(b.one.id) - here.has(a.one.id));
  const exact = found.filter((match) => match.exact);
  return { all: found.map(({ one }) => one), sure: (exact.length || found.length) === 1 ? found[0].one : undefined };
}

async function addProvisional(name) {
  try {
    const headers = { Accept: "application/json", "X-CSRFToken": csrfToken() };
    const added = await (await fetch(setup.urls.provisional, { method: "POST", headers, body: new URLSearchParams({ kind: "species", name }) })).json();
    speciesList.set(added.id, added);
    return added;
  } catch {
    hint(say("notAdded"), "bad");
    return undefined;
  }
}

/** Makes a box find species, while `applies` holds for its text. `chosen` gets the species' id. */
export function speciesPicker(box, chosen, applies = (text) => text.trim()) {
  let [options, place] = [[], -1];
  const take = (species) => {
    if (!species) return;
    box.value = "";
    box.dispatchEvent(new Event("input", { bubbles: true }));
    chosen(species.id);
  };
  const show = () => offer(options.map((one, at) => ({ ...one, chosen: at === place })));
  const search = () => {
    const name = box.value.trim();
    const { all, sure } = matches(applies(name) ? name : "");
    options = all.slice(0, MOST_OFFERED).map((one) => ({ label: one.names[0], more: one.names.slice(1, 4).filter(Boolean).join(" · "), choose: () => take(one) }));
    if (applies(name) && !sure && setup.urls.provisional) options.push({ label: say("addProvisional", { name }), choose: async () => take(await addProvisional(name)) });
    place = sure ? 0 : -1;
    if (applies(name)) hint(sure ? "" : all.length ? say("chooseOne") : say("noSuchSpecies"));
    show();
  };
  box.addEventListener("input", search);
  box.addEventListener("focus", () => queueMicrotask(search));
  box.addEventListener("keydown", (event) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!applies(box.value) || !(way || event.key === "Enter")) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (way) place = Math.min(Math.max(place + way, 0), options.length - 1);
    else if (options[place]) return options[place].choose();
    else beep(false);
    show();
  });
}
