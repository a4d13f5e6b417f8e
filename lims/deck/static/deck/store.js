// The sheet shows the server's state with the queue of unsaved edits laid over it. An edit never changes once it is
// queued, and the server stores each id once, so any tab may send it any number of times.

import { numberIn, setup, token } from "./page.js";
import { forget, keep, kept, keptEdits } from "./storage.js";

const EDITS_AT_ONCE = 100;
const FAULTS_AT_ONCE = 300;
const [RETRY_MS, REFRESH_MS, PATIENCE_MS] = [2000, 20_000, 150_000];

export const store = { state: setup.state, queue: keptEdits(), faults: new Map(), trouble: "", typing: undefined, onChange() {} };

// Until the server has answered for the edits of an earlier visit, the state may or may not hold them.
const inherited = new Set(store.queue.map(({ id }) => id));
let [tables, sending, again, timer, painting] = [{}, false, false, 0, false];
let order = store.queue.at(-1)?.order ?? 0;

export const nameOf = (key) => JSON.stringify(key);
export const unsent = () => store.queue.filter(({ id }) => !store.faults.has(id));
export const isReady = () => !unsent().some(({ id }) => inherited.has(id));
export const row = (table, key) => rowsByName(table).get(nameOf(key));

/** Those whose keys start with `start`. */
export const rows = (table, start = []) => [...rowsByName(table).values()].filter(({ key }) => start.every((part, at) => key[at] === part));

function rowsByName(table) {
  if (tables[table]) return tables[table];
  const found = new Map(store.state.rows[table].map((stored) => [nameOf(stored.key), { ...stored, cells: { ...stored.cells }, edits: {} }]));
  for (const one of store.queue.filter((queued) => queued.table === table)) {
    const name = nameOf(one.key);
    if (one.action !== "set" && store.faults.has(one.id)) continue;
    if (one.action === "remove") found.delete(name);
    else layOver(found.get(name) ?? found.set(name, { key: one.key, cells: {}, edits: {} }).get(name), one);
  }
  return (tables[table] = found);
}

function layOver({ cells, edits }, one) {
  if (one.action === "set") [cells[one.column], edits[one.column]] = [one.text, one];
  else if (one.text) cells[one.column] = String(Number(((numberIn(cells[one.column]) || 0) + Number(one.text)).toFixed(9)) || "");
}

/** Several changes in one event are painted once. */
export function changed() {
  tables = {};
  if (painting) return;
  painting = true;
  queueMicrotask(() => {
    painting = false;
    store.onChange();
  });
}

export function discard(edits) {
  const ids = new Set(edits.map(({ id }) => id));
  store.queue = store.queue.filter(({ id }) => !ids.has(id));
  for (const id of ids) {
    store.faults.delete(id);
    forget(`edit ${id}`);
  }
  changed();
}

/** Queue an edit: `table`, `key`, `column` and `text`, with an `action` unless it sets the cell. */
export function edit({ action = "set", seen = [], ...given }) {
  const name = nameOf(given.key);
  const ofRow = store.queue.filter((one) => one.table === given.table && nameOf(one.key) === name);
  const ofCell = ofRow.filter((one) => action === "remove" || one.column === given.column);
  // A new value takes the place of the one before it, which may or may not have reached the server.
  const replaced = action === "add" ? [] : ofCell.filter((one) => store.faults.has(one.id) || (one === ofCell.at(-1) && one.action === action));
  const known = action === "set" ? replaced.flatMap((one) => [...one.seen, one.text]) : [];
  const all = [...new Set([...known, ...seen])];
  order = Math.max(order + 1, Date.now());
  const made = { ...given, action, seen: all.length > 40 ? [all[0], ...all.slice(-39)] : all, id: token(), order };
  Object.assign(made, { at: new Date().toISOString(), url: setup.url, title: setup.title });
  keep(`edit ${made.id}`, made);
  store.queue.push(made);
  discard(replaced);
  sendIn(action === "add" ? 300 : 0, true);
}

let due = Infinity;

/** `soonest` keeps an earlier appointment, so that steady typing does not put the save off. */
export function sendIn(delay, soonest) {
  if (soonest && due <= Date.now() + delay) return;
  clearTimeout(timer);
  due = Date.now() + delay;
  timer = setTimeout(send, delay);
}

async function send() {
  due = Infinity;
  if ((again = sending)) return;
  if (document.hidden && !store.queue.length) return sendIn(REFRESH_MS);
  // Another tab has corrected or discarded those that are no longer kept.
  discard(store.queue.filter(({ id }) => store.faults.has(id) && inherited.has(id) && !kept(`edit ${id}`)));
  const faulty = store.queue.filter(({ id }) => store.faults.has(id));
  const chosen = new Set([...unsent().slice(0, EDITS_AT_ONCE), ...faulty.slice(0, FAULTS_AT_ONCE)]);
  const edits = store.queue.filter((one) => chosen.has(one));
  sending = true;
  const answer = await post(edits);
  sending = false;
  store.trouble = answer.trouble ?? "";
  if (answer.state) {
    store.state = answer.state;
    for (const { id } of store.queue.filter((one) => answer.faults[one.id])) store.faults.set(id, answer.faults[id]);
  }
  discard(answer.state ? edits.filter(({ id }) => !answer.faults[id]) : []);
  sendIn(store.trouble ? RETRY_MS : again || unsent().length ? 0 : REFRESH_MS);
}

/** Signing in again changes the token, so the cookie is newer than the page. */
export const csrfToken = () => /csrftoken=(\w+)/.exec(document.cookie)?.[1] ?? document.querySelector("[name=csrfmiddlewaretoken]").value;

async function post(edits) {
  try {
    const response = await fetch(setup.url, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken() },
      body: JSON.stringify({ edits, typing: store.typing }),
      redirect: "manual",
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (response.type === "opaqueredirect" || response.status === 403) return { trouble: "signedOut" };
    return response.ok ? await response.json() : { trouble: "noAnswer" };
  } catch {
    return { trouble: "noAnswer" };
  }
}

sendIn(store.queue.length ? 0 : REFRESH_MS);
