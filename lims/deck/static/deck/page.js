// What the server gave the page, and small helpers.

export const setup = JSON.parse(document.getElementById("sheet-setup").textContent);
export const byId = (id) => document.getElementById(id);

let { texts } = setup;

/** One of the texts in texts.py, filled in. */
export const say = (name, values) => texts[name].replace(/%\((\w+)\)s/g, (_, key) => values[key]);

/** What `compose` says, in the installation's language: history is read by everyone. */
export function forHistory(compose) {
  texts = setup.storedTexts;
  try {
    return compose();
  } finally {
    texts = setup.texts;
  }
}

/** Whole numbers are never rounded away, and have no separators, which could be read as decimal signs. */
export const figure = (value, digits = 4) =>
  value == null ? "" : String(Math.abs(value) >= 10 ** (digits - 1) ? Math.round(value) : Number(value.toPrecision(digits)));

/** NaN unless the text is a number, with a decimal point or comma. */
export const numberIn = (text) => (/^\s*(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text ?? "") ? Number(text.replace(",", ".")) : NaN);

/** As `class_of` in lims/sdk/lengths.py. */
export const classOf = (length, width, origin = 0) =>
  Number((origin + Math.floor((length - origin) / width + 1e-9) * width).toFixed(6));

/** `crypto.randomUUID` needs HTTPS, which a ship's network may lack. */
export const token = () => `t${[...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36).padStart(7, "0")).join("")}`;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (text, onclick, more) => element("button", { type: "button", onclick, ...more }, text);
export const notice = (text, tone = "caution") => element("p", { className: `notice ${tone}` }, text);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Draws again only when `data` differs, so that a button is not replaced under a finger. */
export function redraw(node, data, children) {
  const drawn = JSON.stringify(data);
  if (node.drawn !== drawn) node.replaceChildren(...children());
  node.drawn = drawn;
}

export function fillSelect(select, choices, value) {
  redraw(select, choices, () => choices.map(([own, text]) => element("option", { value: own }, text)));
  select.value = value;
}

/** The rows and cells of what a spreadsheet copied. Undefined for a single value. */
export function pastedRows(event) {
  const text = event.clipboardData.getData("text").replace(/(\r?\n)+$/, "");
  return /[\t\n]/.test(text) ? text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim())) : undefined;
}
