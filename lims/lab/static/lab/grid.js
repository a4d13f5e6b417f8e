"use strict";
/* oxlint-disable no-undef */
// A grid of typed cells. Each row keeps its `cells` and what it was `seen` to hold, and the server compares both.
// What is unsaved is also kept in the browser's storage, so it outlives the page.

class Grid {
  constructor(setup) {
    Object.assign(this, { setup, kind: { lengths: lengthsKind, specimens: specimensKind }[setup.kind] });
    this.names = setup.columns.map((column) => column.name);
    this.box = document.getElementById("grid");
    this.body = this.box.querySelector("tbody");
    this.load(setup.state);
    const restored = this.restoreDraft();
    this.addBlankRow();
    this.kind.start?.(this);
    this.listen();
    this.paint();
    if (restored) this.tell(say("restored"), "caution");
    const weight = this.head.inputs.weight_kg ?? this.head.inputs.sorted_weight_kg;
    if (weight && !weight.value) weight.focus();
    else this.focusEntry(this.rows.at(-1));
  }

  // Rows

  load(state) {
    Object.assign(this, { state, rows: [], made: 0 });
    this.body.replaceChildren();
    this.head = { key: "head", cells: { ...state.head }, seen: { ...state.head }, inputs: {} };
    for (const input of this.box.querySelectorAll("#head [data-column]")) this.bind(input, this.head);
    for (const { id, cells, version } of state.rows) this.addRow({ id, cells, seen: { ...cells, version } });
  }

  bind(input, row) {
    const name = input.dataset.column;
    Object.assign(input, { row, value: row.cells[name], readOnly: !this.setup.editable });
    row.inputs[name] = input;
  }

  addRow(given) {
    const row = { ...given, key: `row-${this.made++}`, inputs: {}, line: this.body.insertRow() };
    row.cells = Object.fromEntries(this.names.map((name) => [name, given.cells[name] ?? ""]));
    for (const column of this.setup.columns) {
      const input = element("input", { type: "text", autocomplete: "off", ariaLabel: column.label, maxLength: 500 });
      if (column.kind === "number") input.inputMode = "decimal";
      input.dataset.column = column.name;
      this.bind(input, row);
      row.line.insertCell().append(input);
    }
    const end = row.line.insertCell();
    if (this.setup.editable) {
      const remove = { type: "button", tabIndex: -1, title: say("remove"), onclick: () => this.toggleRemoved(row) };
      end.append(element("button", remove, "✕"));
    }
    if (row.id && this.setup.fishUrl) {
      end.append(element("a", { href: this.setup.fishUrl.replace("ID", row.id), tabIndex: -1 }, say("open")));
    }
    this.rows.push(row);
    return row;
  }

  addBlankRow() {
    if (!this.setup.editable) return undefined;
    const above = this.rows.at(-1);
    return this.addRow({ id: null, cells: this.kind.following(above?.cells, this.state), note: above?.id ? "" : above?.note });
  }

  isBlank = (row) => row !== this.head && !row.id && this.kind.isBlank(row.cells);
  isEdited = (row, name) => row.cells[name] !== (row.seen?.[name] ?? "");

  isUnsaved(row) {
    if (row.removed) return Boolean(row.id);
    return !this.isBlank(row) && Object.keys(row.cells).some((name) => this.isEdited(row, name));
  }

  unsaved() {
    return [this.head, ...this.rows]
      .filter((row) => this.isUnsaved(row))
      .map(({ key, id, cells, seen, removed, note }) => ({ key, id, cells, seen, removed, note }));
  }

  set(row, name, text) {
    row.cells[name] = row.inputs[name].value = text;
  }

  toggleRemoved(row) {
    if (this.saving || row === this.head) return;
    row.removed = !row.removed;
    this.changed();
  }

  // What the user sees

  changed() {
    this.paint();
    this.keepDraft();
    const count = this.unsaved().length;
    this.tell(count ? say("unsaved", { count }) : "");
  }

  paint() {
    for (const row of [this.head, ...this.rows]) {
      const blank = this.isBlank(row);
      row.line?.classList.toggle("removed", Boolean(row.removed));
      row.line?.classList.toggle("untouched", blank);
      for (const [name, input] of Object.entries(row.inputs)) {
        input.classList.toggle("edited", !blank && this.isEdited(row, name));
      }
      if (row.line && !row.inputs.weight_g?.matches(":focus")) this.markQuery(row);
    }
    const filled = this.rows.filter((row) => !row.removed && !this.isBlank(row));
    const removed = this.rows.filter((row) => row.removed);
    document.getElementById("summary").textContent = this.kind.summary(filled, this.state, removed);
  }

  markQuery(row) {
    const query = this.kind.query?.(row.cells, this.state) ?? "";
    row.inputs.weight_g?.classList.toggle("queried", Boolean(query));
    if (row.inputs.weight_g) row.inputs.weight_g.title = query;
    return query;
  }

  /** Holds the cursor, once, on a weight that was just made implausible. */
  queries(row) {
    if (!row.line || row.removed || !this.kind.query) return false;
    const query = this.markQuery(row);
    const typed = this.isEdited(row, "length_mm") || this.isEdited(row, "weight_g");
    if (!typed || query === (row.asked ?? "")) return false;
    row.asked = query;
    row.note = query && say("keptNote", { query });
    if (!query) return false;
    this.focus(row, "weight_g");
    this.tell(`${query} ${say("correctOrKeep")}`, "caution");
    return true;
  }

  tell(text, tone, ...more) {
    const status = document.getElementById("status");
    status.className = tone ? `notice ${tone}` : "";
    status.replaceChildren(text, ...more);
  }

  showHelp({ row, dataset }) {
    document.getElementById("help").replaceChildren(...(row?.line ? (this.kind.help?.(row, dataset.column, this.state) ?? []) : []));
  }

  // Keys

  listen() {
    this.box.addEventListener("input", ({ target }) => {
      if (!target.row) return;
      target.row.cells[target.dataset.column] = target.value;
      target.ariaInvalid = null;
      this.kind.edited?.(this, target.row, target.dataset.column);
      this.changed();
      this.showHelp(target);
    });
    this.box.addEventListener("focusin", ({ target }) => this.showHelp(target));
    this.body.addEventListener("focusout", ({ target }) => {
      const query = target.row && this.isUnsaved(target.row) && this.markQuery(target.row);
      if (query && query !== target.row.asked) this.tell(query, "caution");
    });
    this.box.addEventListener("keydown", (event) => this.onKey(event) && event.preventDefault());
    document.addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey) || !["KeyS", "Enter"].includes(event.code)) return;
      event.preventDefault();
      this.save();
    });
    document.getElementById("save")?.addEventListener("click", () => this.save());
    window.addEventListener("beforeunload", (event) => this.unsaved().length && event.preventDefault());
  }

  /** Whether the key was one of the grid's. */
  onKey({ target, key, shiftKey, ctrlKey, metaKey }) {
    if (!target.matches("input")) return false;
    if (ctrlKey || metaKey) {
      if (key === "Delete" && target.row && this.setup.editable) this.toggleRemoved(target.row);
      return key === "Delete";
    }
    if (!target.row?.line) return key === "Enter" && this.leaveHead(target);
    const step = this.stepFor(key, shiftKey, target);
    if (!step) return false;
    const name = target.dataset.column;
    if ((step.down || name === "weight_g" || name === "length_mm") && this.queries(target.row)) return true;
    if (target.row.asked) this.changed();
    return this.move(target.row, name, step, key === "Tab");
  }

  stepFor(key, back, input) {
    const whole = input.selectionStart === 0 && input.selectionEnd === input.value.length;
    const way = back ? -1 : 1;
    if (key === "Enter" && this.kind.enterGoesDown && input.dataset.column === this.kind.entry) return { down: way };
    if (key === "Enter" || key === "Tab") return { across: way };
    if (key === "ArrowDown" || key === "ArrowUp") return { down: key === "ArrowDown" ? 1 : -1 };
    if (key === "ArrowLeft" && !back && (whole || input.selectionEnd === 0)) return { across: -1 };
    if (key === "ArrowRight" && !back && (whole || input.selectionStart === input.value.length)) return { across: 1 };
    return undefined;
  }

  move(row, name, { down = 0, across = 0 }, tab) {
    const column = this.names.indexOf(name) + across;
    if (!down && this.names[column]) return this.focus(row, this.names[column]);
    if (!down && this.queries(row)) return true;
    const way = down || across;
    const next = this.rows[this.rows.indexOf(row) + way];
    if (next && (way < 0 || !this.isBlank(next))) return this.focus(next, down ? name : this.names.at(way < 0 ? -1 : 0));
    if (next) return this.focusEntry(next);
    const passedOver = this.kind.enterGoesDown && !tab && row.cells.length_mm;
    if (way < 0 || (this.isBlank(row) && !passedOver)) return !tab; // Tab then leaves the grid.
    const added = this.addBlankRow();
    this.paint();
    return this.focusEntry(added);
  }

  leaveHead(input) {
    const inputs = [...this.box.querySelectorAll("#head input")].filter((one) => !one.closest("details:not([open])"));
    const next = inputs[inputs.indexOf(input) + 1];
    next?.focus();
    return Boolean(next) || this.focusEntry(this.rows.at(-1));
  }

  focusEntry(row) {
    return Boolean(row) && this.focus(row, row.cells[this.names[0]] ? this.kind.entry : this.names[0]);
  }

  focus(row, name) {
    row.inputs[name].focus();
    row.inputs[name].select();
    row.inputs[name].scrollIntoView({ block: "nearest" });
    return true;
  }

  // Saving

  keepDraft() {
    const rows = this.unsaved();
    try {
      if (rows.length) localStorage.setItem(this.setup.draft, JSON.stringify(rows));
      else localStorage.removeItem(this.setup.draft);
    } catch {
      // Storage is full or turned off. The page still holds the rows, and warns before it is left.
    }
  }

  restoreDraft() {
    let drafts = [];
    try {
      drafts = JSON.parse(localStorage.getItem(this.setup.draft)) ?? [];
    } catch {
      // As in keepDraft.
    }
    for (const { key, id, cells, seen, removed, note } of drafts) {
      const row = key === "head" ? this.head : id && this.rows.find((stored) => stored.id === id);
      if (!row) {
        if (!removed) this.addRow({ id: null, cells, note });
        continue;
      }
      Object.assign(row, { removed, note });
      if (removed && seen?.version) row.seen.version = seen.version;
      for (const name of Object.keys(row.cells).filter((one) => cells[one] !== seen[one] && row.inputs[one])) {
        row.seen[name] = seen[name];
        this.set(row, name, cells[name]);
      }
    }
    return drafts.length > 0;
  }

  async save() {
    if (this.saving || !this.setup.editable) return;
    const active = document.activeElement;
    active.blur(); // So that a sample weight that is still being typed takes effect.
    active.focus();
    if (this.rows.some((row) => this.queries(row))) return;
    const rows = this.unsaved();
    if (!rows.length) return this.tell(say("nothingToSave"));
    this.tell(say("saving"));
    this.freeze(true);
    const answer = await this.send(rows);
    this.freeze(false);
    for (const line of this.box.querySelectorAll("tr.fault")) line.remove();
    for (const input of this.box.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    if (answer.faults) return this.showFaults(answer.faults);
    if (!answer.state) return this.tell(`${answer.refusal} ${say("kept")} `, "bad", answer.link ?? "");
    this.load(answer.state);
    this.addBlankRow();
    this.changed();
    this.focusEntry(this.rows.at(-1));
    this.tell(say("saved"), "good");
  }

  /** The answer replaces the rows, so nothing may be typed while it is awaited. */
  freeze(saving) {
    this.saving = saving;
    for (const input of this.box.querySelectorAll("input")) input.readOnly = saving;
  }

  async send(rows) {
    // Signing in again changes the token, so the cookie is newer than the page.
    const token = /csrftoken=(\w+)/.exec(document.cookie)?.[1] ?? this.box.querySelector("[name=csrfmiddlewaretoken]").value;
    try {
      const response = await fetch(this.setup.url, {
        method: "POST",
        headers: { "Content-Type": "application/json", "X-CSRFToken": token },
        body: JSON.stringify({ rows }),
        redirect: "manual",
        signal: AbortSignal.timeout(180_000),
      });
      if (response.type !== "opaqueredirect" && response.status !== 403) return await response.json();
      const link = element("a", { href: this.setup.signIn, target: "_blank" }, say("signIn"));
      return { refusal: say("signedOut"), link };
    } catch {
      return { refusal: say("noAnswer") };
    }
  }

  showFaults(faults) {
    const rows = new Map([this.head, ...this.rows].map((row) => [row.key, row]));
    const places = faults.map(({ key, column, reason, now }) => {
      const row = rows.get(key);
      if ("id" in now) Object.assign(row, { id: null, seen: undefined });
      else Object.assign(row.seen ?? {}, now);
      const name = column in row.inputs ? column : Object.keys(row.inputs)[0];
      row.inputs[name].ariaInvalid = "true";
      row.line?.after(element("tr", { className: "fault" }, element("td", { colSpan: this.names.length + 1 }, reason)));
      return [row, name, reason];
    });
    this.changed();
    this.focus(...places[0]);
    this.tell(`${say("notSaved")} ${places[0][2]}`, "bad");
  }
}

new Grid(gridSetup);
