// Setting a picture's scale, from its scale bar or by typing it.
import { distance } from "./geometry.js";

/** NaN for 1,200, which could mean two things. */
const typed = (text) => (/^(?![1-9]\d{0,2},\d{3}$)\d*[.,]?\d+$/.test(text.trim()) ? Number(text.replace(",", ".")) : NaN);

export class ScaleTool {
  constructor(picture, form, onSaved) {
    Object.assign(this, { picture, form, onSaved, layer: picture.layer(), ends: [] });
    this.button = document.querySelector("#set-scale");
    this.problem = document.querySelector("#scale-problem");
    this.button.addEventListener("click", () => this.toggle(!this.open));
    form.elements["bar-mm"].addEventListener("input", () => this.measure());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.save();
    });
  }

  get open() {
    return !this.form.hidden;
  }

  toggle(open) {
    this.form.hidden = !open;
    document.querySelector("#viewer").classList.toggle("scaling", open);
    this.button.setAttribute("aria-expanded", open);
    this.form.elements.scale.value = this.picture.file.scale ?? "";
    this.ends = [];
    this.layer.clearLayers();
    this.say("");
  }

  click(point) {
    this.ends = this.ends.length === 1 ? [...this.ends, point] : [point];
    this.picture.draw(this.layer, { nucleus: this.ends[0], edge: this.ends[1], rings: [] }, "bar");
    this.measure();
    if (this.ends.length === 2) this.form.elements["bar-mm"].focus({ preventScroll: true });
  }

  measure() {
    if (!this.ends.length) return;
    const scale = this.ends.length === 2 && distance(...this.ends) / typed(this.form.elements["bar-mm"].value);
    this.form.elements.scale.value = Number.isFinite(scale) ? Number(scale.toPrecision(5)) : "";
  }

  say(text) {
    Object.assign(this.problem, { textContent: text, hidden: !text });
  }

  async save() {
    const { file } = this.picture;
    const scale = typed(this.form.elements.scale.value);
    if (Number.isNaN(scale)) return this.say(this.problem.dataset.number);
    try {
      const answer = await fetch(file.route, {
        method: "PATCH",
        headers: { "Content-Type": "application/json", "X-CSRFToken": this.form.elements.csrfmiddlewaretoken.value },
        body: JSON.stringify({ scale_px_per_mm: scale, version: file.version }),
      });
      const row = await answer.json();
      if (!answer.ok) return this.say(Object.values(row).flat().join(" "));
      Object.assign(file, { scale: row.scale_px_per_mm, version: row.version });
    } catch {
      return this.say(this.problem.dataset.lost);
    }
    this.toggle(false);
    this.onSaved();
  }
}
