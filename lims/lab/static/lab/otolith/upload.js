// Shows where each chosen picture belongs, and then sends them one by one.
const find = (selector) => document.querySelector(selector);
const form = find("#upload");
const texts = form.dataset;
const BADGES = { leftOut: "bad", ready: "", added: "good", there: "" };
let entries = [];
let asked = 0;
let sending = false;

/** Throws if the server is lost, or answers with a page, as it does to someone who is signed out. */
async function post(fields) {
  const body = new FormData();
  for (const name of ["csrfmiddlewaretoken", "cruise", "scale_px_per_mm"]) body.append(name, form.elements[name].value);
  for (const [name, value] of fields) body.append(name, value);
  return (await fetch(location.pathname, { method: "POST", body })).json();
}

function say(problem) {
  Object.assign(find("#problem"), { textContent: problem, hidden: !problem });
}

function badge(state, text) {
  return Object.assign(document.createElement("span"), { className: `badge ${BADGES[state]}`, textContent: text });
}

/** Those that were left out come first. */
function list() {
  const body = find("#matches tbody");
  body.replaceChildren();
  find("#summary").replaceChildren();
  for (const state of Object.keys(BADGES)) {
    const own = entries.filter((entry) => entry.state === state);
    if (own.length) find("#summary").append(badge(state, `${texts[state]}: ${own.length}`), " ");
    for (const { file, specimen, problem } of own) {
      const row = body.insertRow();
      row.insertCell().append(file.name);
      row.insertCell().append(specimen);
      row.insertCell().append(badge(state, texts[state]), ` ${problem}`);
    }
  }
  find("#matches").hidden = !entries.length;
  find("#send").disabled = !entries.some((entry) => entry.state === "ready");
}

async function match() {
  const [files, turn] = [[...find("#files").files], ++asked];
  entries = [];
  say("");
  list();
  if (!files.length) return;
  const answer = await post(files.map((file) => ["name", file.name])).catch(() => ({ problem: texts.lost }));
  if (turn !== asked) return;
  if (answer.problem) return say(answer.problem);
  entries = answer.matches.map(({ specimen, problem }, index) => {
    const file = files[index];
    problem ||= file.size > texts.largestMb * 1e6 ? texts.tooLarge : "";
    return { file, specimen, problem, state: problem ? "leftOut" : "ready" };
  });
  list();
}

function hold(busy) {
  sending = busy;
  for (const control of form.elements) control.disabled = busy;
  find("progress").hidden = !busy;
}

async function send() {
  const waiting = entries.filter((entry) => entry.state === "ready");
  const progress = Object.assign(find("progress"), { max: waiting.length, value: 0 });
  say("");
  hold(true);
  try {
    for (const entry of waiting) {
      const { added, problem = "" } = await post([["file", entry.file]]);
      Object.assign(entry, { problem, state: problem ? "leftOut" : added ? "added" : "there" });
      progress.value += 1;
    }
  } catch {
    say(texts.lost);
  }
  hold(false);
  list();
}

for (const control of [form.elements.cruise, find("#files")]) control.addEventListener("change", match);
form.elements.scale_px_per_mm.addEventListener("input", match);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  send();
});
addEventListener("beforeunload", (event) => sending && event.preventDefault());
