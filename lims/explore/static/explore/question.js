// The form of the page Explore. It shows the question in the address, and Show leads to the address of the new one.

const config = JSON.parse(document.getElementById("question-form").textContent);
const form = document.getElementById("question");
const address = new URLSearchParams(window.location.search);
const columns = new Map(config.columns.map((column) => [column.name, column]));
const LONGEST_LIST = 6;
let lastId = 0;

const listed = (key) => address.getAll(key).flatMap((text) => text.split(",")).map((text) => text.trim()).filter(Boolean);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const options = (pairs) => pairs.map(([value, label]) => new Option(label, value));
const items = (part) => [...form.querySelectorAll(`#${part} > .item`)];
// A name that the server refused stays in the form, so that it is removed on purpose and never by itself.
const columnOf = (name) => columns.get(name) ?? { name, label: name, tests: [], summaries: [], options: [] };

function addItem(part, template, name) {
  const item = document.getElementById(template).content.firstElementChild.cloneNode(true);
  item.dataset.column = name;
  Object.assign(item.querySelector("label"), { textContent: columnOf(name).label, htmlFor: `asked-${++lastId}` });
  item.querySelector("button").addEventListener("click", () => {
    item.remove();
    showColumns();
  });
  form.querySelector(`#${part} > .adder`).before(item);
  showColumns();
  return item;
}

function valueBox(column, test, value) {
  const offered = test === "known" ? config.yesNo : ["is", "not"].includes(test) ? column.options : [];
  const short = offered.length > 0 && offered.length <= LONGEST_LIST && column.name !== "species";
  if (short && (!value || offered.some(([own]) => own === value))) {
    const list = element("select");
    list.append(...options([["", config.any], ...offered]));
    list.value = value;
    return [list];
  }
  const box = element("input", { value, placeholder: config.hints[column.name] ?? config.any });
  box.size = Math.min(Math.max(column.name === "species" ? 18 : 9, value.length), 40);
  const list = element("datalist", { id: `options-${++lastId}` });
  list.append(...options(offered));
  box.setAttribute("list", list.id);
  return offered.length ? [box, list] : [element("input", { value, placeholder: box.placeholder, size: box.size })];
}

function addFilter(name, test, value = "") {
  const column = columnOf(name);
  const item = addItem("filters", "filter-row", name);
  const tests = item.querySelector("[data-part=test]");
  const place = item.querySelector("[data-part=value]");
  test ||= { number: "over", date: "from", time: "from" }[column.kind] ?? "is";
  tests.append(...options([...new Set([...column.tests, test])].map((own) => [own, config.tests[own] ?? own])));
  tests.value = test;
  const fill = (text) => {
    place.replaceChildren(...valueBox(column, tests.value, text));
    place.firstElementChild.id = item.querySelector("label").htmlFor;
  };
  tests.addEventListener("change", () => fill(tests.value === "known" ? "yes" : test === "known" ? "" : place.firstElementChild.value));
  tests.addEventListener("change", () => (test = tests.value));
  fill(value);
  return place.firstElementChild;
}

function addGroup(name, width = "") {
  const item = addItem("groups", "group-row", name);
  const box = Object.assign(item.querySelector("input"), { value: width, id: item.querySelector("label").htmlFor });
  box.hidden = !width && columnOf(name).kind !== "number";
  return box;
}

function addSummary(name, kind) {
  const item = addItem("summaries", "summary-row", name);
  const list = Object.assign(item.querySelector("select"), { id: item.querySelector("label").htmlFor });
  const kinds = [...new Set([...columnOf(name).summaries, kind].filter(Boolean))];
  list.append(...options(kinds.map((own) => [own, config.summaries[own]])));
  list.value = kind ?? kinds[0];
  return list;
}

function showColumns() {
  document.getElementById("columns").hidden = items("groups").length + items("summaries").length > 0;
}

const adders = { filters: addFilter, groups: addGroup, summaries: addSummary };
for (const adder of document.getElementById("adders").content.querySelectorAll("select")) {
  const part = adder.dataset.adds;
  const offered = config.columns.filter((column) => part !== "summaries" || column.summaries.length);
  adder.append(...options(offered.map(({ name, label }) => [name, label])));
  adder.addEventListener("change", () => {
    adders[part](adder.value).focus();
    adder.value = "";
  });
  document.getElementById(part).append(adder);
}

const asked = [...new Set(address.keys())].filter((key) => !config.words.includes(key));
const nameIn = (key) => key.split(".")[0];
const keys = config.offered.flatMap((key) => {
  const own = asked.filter((other) => nameIn(other) === nameIn(key));
  return own.length ? own : [key];
});
for (const key of new Set([...keys, ...asked])) addFilter(nameIn(key), key.split(".")[1] ?? "is", address.getAll(key).join(", "));
for (const text of listed("group")) addGroup(...text.split(":"));
for (const kind of Object.keys(config.summaries)) for (const name of listed(kind)) addSummary(name, kind);

// Until a box is ticked or cleared, the server chooses: the usual columns, and those that are filtered by.
let chosen = listed("columns").filter((name) => columns.has(name));
const usual = [...new Set([...config.shown, ...asked.map(nameIn).filter((name) => columns.has(name))])];
for (const { name, label } of config.columns) {
  const box = element("input", { type: "checkbox", checked: (chosen.length ? chosen : usual).includes(name) });
  box.addEventListener("change", () => {
    const others = (chosen.length ? chosen : usual).filter((other) => other !== name);
    chosen = box.checked ? [...others, name] : others;
  });
  const line = element("label");
  line.append(box, ` ${label}`);
  form.querySelector("#columns .boxes").append(line);
}

function go(query) {
  window.location.search = query.toString().replaceAll("%2C", ",").replaceAll("%3A", ":");
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const query = new URLSearchParams();
  const join = (key, name) => query.set(key, query.has(key) ? `${query.get(key)},${name}` : name);
  for (const item of items("filters")) {
    const test = item.querySelector("[data-part=test]").value;
    const value = item.querySelector("[data-part=value]").firstElementChild.value.trim();
    if (value) query.append(item.dataset.column + (test === "is" ? "" : `.${test}`), value);
  }
  for (const item of items("groups")) {
    const width = item.querySelector("input").value.trim().replace(",", ".");
    join("group", item.dataset.column + (width && `:${width}`));
  }
  for (const item of items("summaries")) join(item.querySelector("select").value, item.dataset.column);
  if (chosen.length) query.set("columns", chosen.join(","));
  // An order or an axis names a column of the answer, which other groups or summaries may not have.
  const alike = ["group", ...Object.keys(config.summaries)].every((key) => (query.get(key) ?? "") === listed(key).join(","));
  const refused = document.querySelector(".notice.bad");
  for (const key of alike && !refused ? ["view", "sort", "x", "y"] : ["view"]) if (address.get(key)) query.set(key, address.get(key));
  go(query);
});

for (const list of document.querySelectorAll("select[data-axis]")) {
  list.addEventListener("change", () => {
    address.set(list.dataset.axis, list.value);
    go(address);
  });
}
form.dataset.ready = "";
