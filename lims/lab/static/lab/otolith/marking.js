// The reader's own marks. The form's hidden field always holds what is drawn.
import { distance, listedRadii, onLine, outwards, share } from "./geometry.js";

const APART_PX = 1;

export class Marking {
  constructor(picture, form) {
    Object.assign(this, { picture, form, layer: picture.layer(), earlier: [] });
    this.marks = JSON.parse(form.elements.marks.value || "null");
    document.querySelector("#undo").addEventListener("click", () => this.undo());
    document.querySelector("#clear").addEventListener("click", () => this.change(null));
    let sent = false;
    form.addEventListener("submit", () => (sent = true));
    addEventListener("beforeunload", (event) => this.earlier.length && !sent && event.preventDefault());
  }

  get step() {
    if (!this.marks) return "nucleus";
    if (this.marks.picture !== this.picture.file.sha256) return "elsewhere";
    return this.marks.edge ? "rings" : "edge";
  }

  click(point) {
    const { marks, step } = this;
    if (step === "nucleus") this.change({ picture: this.picture.file.sha256, nucleus: point, rings: [] });
    if (step === "edge") this.change({ ...marks, edge: point });
    if (step === "rings" && share(marks, point) <= 1) this.change({ ...marks, rings: [...marks.rings, point] });
  }

  moved(kind, from, to) {
    const rings = this.marks.rings.map((ring) => (ring === from ? to : ring));
    this.change(kind === "ring" ? { ...this.marks, rings } : { ...this.marks, [kind]: to });
  }

  clicked(kind, point) {
    if (kind === "ring") this.change({ ...this.marks, rings: this.marks.rings.filter((ring) => ring !== point) });
  }

  /** Rings keep to the line. A change that would put two marks in one place is not made. */
  change(marks) {
    if (marks?.edge) {
      marks.rings = marks.rings.map((ring) => onLine(marks, ring));
      const radii = [0, ...outwards(marks).map((ring) => distance(marks.nucleus, ring))];
      const crowded = radii.some((radius, index) => index && radius - radii[index - 1] < APART_PX);
      if (crowded || distance(marks.nucleus, marks.edge) < APART_PX) return this.draw();
    }
    this.earlier.push(this.marks);
    this.set(marks);
  }

  undo() {
    if (this.earlier.length) this.set(this.earlier.pop());
  }

  set(marks) {
    const { marks: field, rings } = this.form.elements;
    if (marks?.edge || this.marks?.edge) rings.value = marks?.edge ? marks.rings.length : "";
    this.marks = marks;
    field.value = marks ? JSON.stringify(marks) : "";
    this.draw();
  }

  draw() {
    const { marks, step } = this;
    this.picture.draw(this.layer, step === "elsewhere" ? null : marks, "own", this);
    for (const hint of document.querySelectorAll("[data-step]")) hint.hidden = hint.dataset.step !== step;
    document.querySelector("#undo").disabled = !this.earlier.length;
    document.querySelector("#clear").disabled = !marks;
    const { scale } = this.picture.file;
    const radii = document.querySelector("#radii");
    radii.hidden = !(step === "rings" && scale && marks.rings.length);
    if (!radii.hidden) radii.lastElementChild.textContent = listedRadii(marks, scale);
  }
}
