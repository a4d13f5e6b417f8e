// A table of cells, with its keys and pasting. Rows stay in place between paints, so the cursor does too.

import { focus, leave, makeBox, paintBox, setCell } from "./cells.js";
import { hint } from "./foot.js";
import { button, element, pastedRows, say, setText, setup } from "./page.js";
import { edit, nameOf, row, store } from "./store.js";

export const MOST_PASTED = 2000;

export class Table {
  /**
   * `columns()` gives those to show. Each has a `table`, `column` and perhaps `cell(key)`, which adds to its cell; or a
   * `label`, `text(key)` and perhaps `note(key)`. `keys()` gives the rows. Optional: `enter(box)` and `down(box)`, which move in place of the
   * usual way; `grow()`, which adds a row; `removal(key)`, with the `table`, `title` and `link`; `tone(key)`;
   * `stamp(key)`, a text of all that a row shows, so that a long table paints only the rows that changed.
   */
  constructor(node, spec) {
    Object.assign(this, spec, { node, lines: new Map() });
    node.addEventListener("keydown", (event) => event.target.cell && this.onKey(event) && event.preventDefault());
    node.addEventListener("paste", (event) => this.onPaste(event));
  }

  paint() {
    const [columns, keys] = [this.columns(), this.keys()];
    const labels = columns.map((one) => one.label ?? setup.columns[one.table][one.column].label);
    if (nameOf(labels) !== this.drawn) this.start(labels);
    const wanted = new Set(keys.map(nameOf));
    for (const [name, line] of this.lines) {
      if (wanted.has(name)) continue;
      this.lines.delete(name);
      line.remove();
    }
    // A row that is shown already never moves, since that would take the cursor out of it.
    let above;
    for (const key of keys) {
      const line = this.lines.get(nameOf(key)) ?? this.addLine(key, columns, above);
      const stamp = this.stamp?.(key);
      if (!stamp || stamp !== line.stamp) this.paintLine(line, columns);
      line.stamp = stamp;
      above = line;
    }
    this.node.hidden = !keys.length;
  }

  start(labels) {
    this.drawn = nameOf(labels);
    this.lines.clear();
    this.body = element("tbody");
    const head = element("tr", {}, ...labels.map((label) => element("th", { scope: "col" }, label)), element("td"));
    this.node.replaceChildren(element("thead", {}, head), this.body);
  }

  addLine(key, columns, above) {
    const line = element("tr", { key });
    line.parts = columns.map(({ table, column, label }) => {
      const place = line.insertCell();
      return table ? place.appendChild(Object.assign(makeBox(table, column), label && { ariaLabel: label })) : place;
    });
    line.boxes = line.parts.filter((part) => part.matches("input"));
    line.remover = button("✕", () => this.remove(line), { tabIndex: -1, title: say("remove"), ariaLabel: say("remove") });
    line.link = element("a", { tabIndex: -1 }, say("open"));
    line.insertCell().append(...(this.removal ? [line.remover, line.link] : []));
    if (above) above.after(line);
    else this.body.prepend(line);
    this.lines.set(nameOf(key), line);
    return line;
  }

  paintLine(line, columns) {
    columns.forEach(({ table, column, cell, text, note }, at) => {
      if (table) paintBox(line.parts[at], { table, column, key: line.key, hint: this.hint, ...cell?.(line.key) });
      else setText(line.parts[at], text(line.key));
      if (note) line.parts[at].dataset.note = note(line.key) ?? "";
    });
    const { table, link } = this.removal?.(line.key) ?? {};
    const own = table && row(table, line.key);
    line.remover.hidden = !(own && store.state.editable[table]);
    line.link.hidden = !(link && own?.id);
    if (!line.link.hidden && !line.link.href) line.link.href = link.replace("ID", own.id);
    line.className = this.tone?.(line.key) ?? "";
  }

  boxAt(key, column) {
    const boxes = this.lines.get(nameOf(key))?.boxes ?? [];
    return column ? boxes.find((box) => box.dataset.column === column) : boxes[0];
  }

  remove(line) {
    if (!this.removal || line.remover.hidden) return;
    const { table, title, after } = this.removal(line.key);
    if (!window.confirm(say("sureToRemove", { row: title }))) return;
    document.activeElement.confirm?.();
    edit({ table, key: line.key, action: "remove", seen: [row(table, line.key).version ?? ""] });
    after?.();
  }

  /** Whether the key was one of the table's. */
  onKey({ target: box, key, shiftKey, ctrlKey, metaKey, altKey }) {
    if (key === "Delete" && (ctrlKey || metaKey)) this.remove(box.closest("tr"));
    if (ctrlKey || metaKey || altKey) return key === "Delete";
    const [atStart, atEnd] = [box.selectionStart === 0, box.selectionEnd === box.value.length];
    const moves = {
      Enter: () => (shiftKey ? this.across(box, -1) : (this.enter?.(box) ?? this.across(box, 1))),
      Tab: () => this.across(box, shiftKey ? -1 : 1),
      ArrowDown: () => this.down?.(box) ?? this.vertical(box, 1),
      ArrowUp: () => this.vertical(box, -1),
      ArrowLeft: !shiftKey && atStart && (atEnd || !box.selectionEnd) && (() => this.across(box, -1)),
      ArrowRight: !shiftKey && atEnd && (atStart || box.selectionStart === box.value.length) && (() => this.across(box, 1)),
    };
    if (!moves[key]) return false;
    if (!leave(box)) return true;
    this.paint();
    return (box.isConnected && moves[key]()) || key !== "Tab";
  }

  across(box, way) {
    const line = box.closest("tr");
    const next = line.boxes[line.boxes.indexOf(box) + way];
    if (next) return focus(next);
    return way > 0 ? (this.down?.(box, true) ?? focus(line.nextSibling?.boxes[0])) : focus(line.previousSibling?.boxes.at(-1));
  }

  vertical(box, way) {
    const line = box.closest("tr");
    if (way > 0 && !line.nextSibling && this.grow) {
      this.grow();
      this.paint();
    }
    return focus((way > 0 ? line.nextSibling : line.previousSibling)?.boxes[line.boxes.indexOf(box)]);
  }

  onPaste(event) {
    const [box, pasted] = [event.target, pastedRows(event)];
    if (!box.cell || !pasted || box.readOnly) return;
    event.preventDefault();
    if (this.paste?.(pasted, box)) return;
    let line = box.closest("tr");
    const first = line.boxes.indexOf(box);
    const room = this.grow ? Infinity : this.body.rows.length - line.sectionRowIndex;
    if (pasted.length > MOST_PASTED) return hint(say("pasteTooLarge", { most: MOST_PASTED }), "bad");
    if (pasted.length > room || pasted.some((cells) => first + cells.length > line.boxes.length)) return hint(say("pasteDoesNotFit"), "bad");
    const columns = this.columns();
    for (const cells of pasted) {
      cells.forEach((text, at) => setCell(line.boxes[first + at].cell, text));
      if (!line.nextSibling && this.grow) this.paintLine(this.addLine(this.grow(), columns, line), columns);
      line = line.nextSibling;
    }
  }
}
