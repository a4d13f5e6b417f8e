// The viewer of the reading and resolving pages.
import { listedRadii } from "./geometry.js";
import { Marking } from "./marking.js";
import { Picture } from "./picture.js";
import { ScaleTool } from "./scale.js";

const LOOKS = 4;
const find = (selector) => document.querySelector(selector);
const { pictures, readings } = JSON.parse(find("#viewer-setup").textContent);

const picture = new Picture(find("#picture"), {
  onClick: (point) => (scaleTool?.open ? scaleTool : marking)?.click(point),
  onLost: () => (find("#picture-lost").hidden = false),
});
const marking = find("#steps") && new Marking(picture, find("#reading"));
const scaleTool = find("#scale-form") && new ScaleTool(picture, find("#scale-form"), draw);
const others = readings.map(withLegend);

function withLegend({ reader, marks }, index) {
  const look = `reader-${index % LOOKS}`;
  const label = document.createElement("label");
  label.innerHTML = `<input type="checkbox" checked> <span class="mark ring ${look}"><i></i></span>`;
  const box = label.firstChild;
  const on = pictures.length > 1 && pictures.find((file) => file.sha256 === marks.picture);
  label.append(`${reader}: ${marks.rings.length}${on ? ` (${on.name})` : ""}`);
  box.addEventListener("change", draw);
  find("#legend").append(label);
  return { reader, marks, look, box, layer: picture.layer() };
}

function draw() {
  const { scale, sha256 } = picture.file;
  find("#scale-known").hidden = !scale;
  find("#scale-unknown").hidden = Boolean(scale);
  find("#scale-known b").textContent = scale;
  for (const { reader, marks, look, box, layer } of others) {
    box.disabled = marks.picture !== sha256;
    picture.draw(layer, box.checked && !box.disabled ? marks : null, look);
    const listed = [...document.querySelectorAll("[data-radii-of]")].find((own) => own.dataset.radiiOf === reader);
    if (listed && scale && !box.disabled) listed.textContent = listedRadii(marks, scale);
  }
  marking?.draw();
}

function show(index) {
  find("#picture-choice").value = index;
  find("#picture-lost").hidden = true;
  picture.show(pictures[index]);
  scaleTool?.toggle(false);
  draw();
}

function adjust() {
  picture.adjust({ brightness: find("#brightness").value, contrast: find("#contrast").value, invert: find("#invert").checked });
}

for (const control of ["#brightness", "#contrast", "#invert"]) find(control).addEventListener("input", adjust);
find("#reset-view").addEventListener("click", () => {
  find("#brightness").value = find("#contrast").value = 1;
  find("#invert").checked = false;
  adjust();
  picture.fit();
});
find("#picture-choice").addEventListener("change", ({ target }) => show(target.value));

const marked = marking?.marks ?? readings[0]?.marks;
show(Math.max(0, pictures.findIndex((file) => file.sha256 === marked?.picture)));
adjust();
