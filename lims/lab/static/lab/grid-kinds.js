"use strict";
/* oxlint-disable no-unused-vars */
// What differs between the grid of lengths and the grid of specimens. grid.js calls these.

const gridSetup = JSON.parse(document.getElementById("grid-setup").textContent);

/** One of the texts in grids/texts.py, filled in. */
const say = (name, values) => gridSetup.texts[name].replace(/%\((\w+)\)s/g, (_, key) => values[key]);
const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));

/** NaN unless the text is a number, with a decimal point or comma. */
const numberIn = (text) => (/^\s*(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text ?? "") ? Number(text.replace(",", ".")) : NaN);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const lengthsKind = {
  entry: "number",
  enterGoesDown: true,

  following(above, state) {
    if (!above) return state.first;
    const next = numberIn(above.length_mm) + numberIn(above.class_width_mm);
    return { ...above, number: "", length_mm: Number.isNaN(next) ? "" : rounded(next, 10) };
  },

  /** A class that was passed over is left out. */
  isBlank: (cells) => !cells.number.trim(),

  /** The server alone works factors out, so they are known only for the weights and fractions that it has. */
  summary(rows, { factors, gaps }) {
    const derived = new Map(this.grid.isUnsaved(this.grid.head) ? [] : factors);
    let [measured, raised] = [0, 0];
    for (const { cells, inputs } of rows) {
      const [count, factor] = [numberIn(cells.number) || 0, derived.get(cells.fraction.trim())];
      inputs.raising_factor.placeholder = factor ? `= ${rounded(factor, 6)}` : "";
      measured += count;
      raised += count * (cells.raising_factor.trim() ? numberIn(cells.raising_factor) : factor);
    }
    const counts = { measured: rounded(measured, 10), raised: Math.round(raised) };
    if (!Number.isNaN(raised)) return say("measured", counts);
    return [say("notRaised", counts), ...(this.grid.unsaved().length ? [say("saveToRaise")] : gaps)].join(" ");
  },

  /** Another fraction has a raising factor of its own, so the one above is never carried into it. */
  edited(grid, row, name) {
    if (name !== "fraction" || row.id) return;
    const fellow = grid.rows.find((other) => other !== row && other.cells.fraction === row.cells.fraction);
    grid.set(row, "raising_factor", fellow?.cells.raising_factor ?? "");
  },

  /** A sample weight that is typed takes the place of the factors typed for its fraction. */
  start(grid) {
    this.grid = grid;
    document.getElementById("head").addEventListener("change", ({ target }) => {
      const [name, line] = target.dataset.column.split(":");
      if (name !== "sample_weight_kg" || !target.value.trim()) return;
      const fraction = line ? grid.head.cells[`fraction:${line}`].trim() : "";
      for (const row of grid.rows) {
        if (fraction && grid.isBlank(row) && !row.cells.fraction) grid.set(row, "fraction", fraction);
        if (row.cells.fraction.trim() === fraction) grid.set(row, "raising_factor", "");
      }
      grid.changed();
    });
  },
};

const specimensKind = {
  entry: "length_mm",

  following(above, state) {
    const [, stem, digits] = /^(.*?)(\d{1,14})$/.exec(above?.code.trim() ?? "") ?? [];
    if (!digits) return state.first;
    const next = Math.max(Number(digits) + 1, stem ? 0 : Number(state.first.code));
    return { code: stem + String(next).padStart(digits.length, "0") };
  },

  isBlank: (cells) => Object.entries(cells).every(([name, text]) => name === "code" || !text.trim()),

  /** Why the weight is implausible for the length, if it is. */
  query(cells, { guide }) {
    const [length, weight] = [numberIn(cells.length_mm), numberIn(cells.weight_g)];
    const usual = guide.a * length ** guide.b;
    if (!(weight > usual * guide.factor || weight < usual / guide.factor)) return "";
    const range = { weight, length, low: rounded(usual / guide.factor), high: rounded(usual * guide.factor) };
    return say("query", range);
  },

  summary(rows, { quota }, removed) {
    const taken = (cells, lower) => {
      const above = numberIn(cells?.length_mm) - lower + 1e-9;
      return Number(above >= 0 && above < quota.width && /^(y|yes|x|1|\+)$/i.test(cells.otolith.trim()));
    };
    const lacking = quota.lacking.flatMap(([lower, wanted]) => {
      for (const row of rows) wanted -= taken(row.cells, lower) - taken(row.seen, lower);
      for (const row of removed) wanted += taken(row.seen, lower);
      return wanted > 0 ? [say("lengthClass", { length: lower, count: wanted }).replaceAll(" ", "\u00a0")] : [];
    });
    const fish = say("fish", { count: rows.length });
    return lacking.length ? `${fish} ${say("lacking", { classes: lacking.join(", ") })}` : fish;
  },

  help(row, name, { stages }) {
    if (name !== "stage") return [];
    if (!stages.length) return [say("chooseScale")];
    const sex = row.cells.sex.trim().toUpperCase()[0];
    return stages.map((stage) => {
      const both = [stage.F && `♀ ${stage.F}`, stage.M && `♂ ${stage.M}`].join(" ");
      const chosen = stage.code.toLowerCase() === row.cells.stage.trim().toLowerCase();
      const title = element("b", {}, `${stage.code} ${stage.name} `);
      return element("p", { className: chosen ? "chosen" : "" }, title, sex === "F" || sex === "M" ? stage[sex] : both);
    });
  },
};
