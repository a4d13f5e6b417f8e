// What maps and charts share. Users' text only ever becomes a text node.

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const figure = (value) => (typeof value === "number" ? value.toLocaleString("en", { maximumSignificantDigits: Math.max(4, String(Math.round(Math.abs(value))).length) }) : value);

const COLOURS = 8; // As many as plots.css has.
export const colourOf = (series, at) => `--series-${(series.colour ?? at) % COLOURS}`;

let pointer = "mouse";
document.addEventListener("pointerdown", ({ pointerType }) => (pointer = pointerType), true);
document.addEventListener("pointermove", ({ pointerType }) => (pointer = pointerType), true);

/** The box of values beside a point. A finger cannot hover, so its tap shows the values, with the link among them. */
export function readout(canvas, texts) {
  const box = element("div", { className: "readout", hidden: true });
  canvas.parentElement.append(box);
  const show = ({ text, doubt, url }, x, y) => {
    const link = url && pointer === "touch" ? element("a", { href: url }, texts.open) : "";
    box.replaceChildren(...text.map((line) => element("div", {}, line)), doubt ? element("div", { className: "doubt" }, doubt) : "", link);
    box.hidden = false;
    const left = x + 14 + box.offsetWidth > canvas.offsetWidth ? x - 14 - box.offsetWidth : x + 14;
    Object.assign(box.style, { left: `${Math.max(left, 0)}px`, top: `${canvas.offsetTop + Math.min(y + 8, canvas.offsetHeight - box.offsetHeight)}px` });
    canvas.classList.toggle("linked", Boolean(url));
  };
  return {
    show,
    hide(always) {
      if (always === true || pointer !== "touch") box.hidden = true;
      canvas.classList.remove("linked");
    },
    choose(point, x, y, event) {
      if (pointer === "touch" || !point.url) show(point, x, y);
      else if (event?.ctrlKey || event?.metaKey) window.open(point.url);
      else location.assign(point.url);
    },
  };
}
