// Draws what lims/core/plots.py describes. Each library is loaded only when a plot needs it.

import { element } from "./parts.js";

const drawer = (kind) => import(kind === "map" ? "./map.js" : "./chart.js");

function doubts(plot, texts) {
  const doubtful = plot.series.flatMap(({ points }) => points.filter(({ doubt }) => doubt));
  if (!doubtful.length) return "";
  const item = ({ url, text, doubt }) => element("li", {}, element(url ? "a" : "span", url ? { href: url } : {}, text[0] ?? ""), `: ${doubt}`);
  return element("details", { className: "doubts", open: doubtful.length <= 3 }, element("summary", {}, `${texts.doubts} (${doubtful.length})`), element("ul", {}, ...doubtful.map(item)));
}

function chooser(box, choices) {
  const select = ({ name, options, value }) =>
    element("select", { name }, ...options.map(([own, text]) => element("option", { value: own, selected: own === value }, text)));
  const bar = element("div", { className: "toolbar" }, ...choices.map((choice) => element("label", {}, `${choice.label} `, select(choice))));
  bar.addEventListener("change", async ({ target }) => {
    const url = new URL(box.dataset.url, location);
    for (const { name, value } of bar.querySelectorAll("select")) url.searchParams.set(name, value);
    await fill(box, url);
    box.querySelector(`select[name="${CSS.escape(target.name)}"]`)?.focus();
  });
  return bar;
}

async function described(box, url) {
  if (!url) return JSON.parse(box.querySelector("script").textContent);
  const answer = await fetch(url);
  if (!answer.ok) throw new Error(answer.statusText);
  return answer.json();
}

async function fill(box, url) {
  const turn = (box.turn = Symbol());
  box.ariaBusy = "true";
  try {
    const { plots, choices, note, ...shared } = await described(box, url);
    const drawers = await Promise.all(plots.map((plot) => plot.series.some(({ points }) => points.length) && drawer(plot.kind)));
    if (turn !== box.turn) return;
    for (const remove of box.removers ?? []) remove?.();
    const canvases = plots.map((plot, at) => element("div", { className: `canvas ${plot.kind}`, hidden: !drawers[at] }));
    const figure = (plot, at) =>
      element("figure", {}, element("h3", {}, plot.title ?? ""), canvases[at], element("p", { className: "quiet" }, plot.note ?? ""), doubts(plot, shared.texts));
    box.replaceChildren(choices.length ? chooser(box, choices) : "", note ? element("p", { className: "prose" }, note) : "", ...plots.map(figure));
    box.removers = await Promise.all(plots.map((plot, at) => drawers[at] ? drawers[at].draw(canvases[at], plot, shared) : undefined));
  } catch (error) {
    if (turn !== box.turn) return;
    console.error(error);
    box.replaceChildren(element("p", { className: "notice" }, box.dataset.failed));
  }
  box.ariaBusy = "false";
}

for (const box of document.querySelectorAll(".plots")) fill(box, box.dataset.url);
