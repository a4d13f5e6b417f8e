// The haul's own cells, and what follows from them.

import { focus, leave, makeBox, paintBox } from "./cells.js";
import { byId, element, figure, notice, redraw, say, setup } from "./page.js";
import { sendIn, store } from "./store.js";

const TYPING_PAUSE_MS = 200;
const columns = setup.columns.haul;
const clock = new Intl.DateTimeFormat("sv", { timeZone: setup.zone, dateStyle: "short", timeStyle: "short" });
const listed = (values) => () => values.map((value) => ({ value, label: value }));

const time = {
  hint: say("timeHint", { zone: setup.zone }),
  options: () => [{ value: "n", label: say("now") }],
  meant: (text) => (/^n(ow)?$/i.test(text) ? clock.format(new Date()) : text),
};
const yesOrNo = { options: () => [{ value: "y", label: say("yes") }, { value: "n", label: say("no") }] };
const special = {
  ...Object.fromEntries(Object.entries(setup.choices).map(([name, codes]) => [name, { options: listed(codes) }])),
  sea_state: { hint: say("seaStateHint"), options: listed([..."0123456789"]) },
  valid: yesOrNo,
  spread_measured: yesOrNo,
  straight_course: yesOrNo,
};

function cellOf(column) {
  const ofKind = { time, position: { hint: say("positionHint") } }[columns[column].kind];
  const onTyping = (text) => {
    store.typing = { id: "unconfirmed", table: "haul", column, text };
    sendIn(TYPING_PAUSE_MS);
  };
  return { table: "haul", key: [], column, onTyping, ...ofKind, ...special[column] };
}

/** Fills a section's fieldsets with their boxes. Enter goes through them, and then calls `atEnd`. */
export function haulFields(section, atEnd) {
  const boxes = [...section.querySelectorAll("[data-cells]")].flatMap((set) =>
    set.dataset.cells.split(" ").map((column) => {
      const box = makeBox("haul", column, column === "notes" ? "textarea" : "input");
      set.append(element("label", { className: columns[column].kind }, columns[column].label, box));
      return box;
    }),
  );
  section.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !boxes.includes(event.target) || event.target.matches("textarea")) return;
    if (leave(event.target) && !focus(boxes[boxes.indexOf(event.target) + (event.shiftKey ? -1 : 1)])) atEnd?.();
    event.preventDefault();
  });
  const paint = () => boxes.forEach((box) => paintBox(box, cellOf(box.dataset.column), store.state.tow.derived[box.dataset.column]));
  return { boxes, paint };
}

const fields = haulFields(byId("haul"));
let map;

export const haulSection = {
  paint() {
    const { tow } = store.state;
    fields.paint();
    redraw(byId("tow"), tow, () =>
      ["stratum", "duration_min", "distance_m", "swept_area_km2"].map((name) => {
        const value = name === "stratum" ? tow.derived[name] : figure(tow.derived[name]);
        const source = element("small", {}, name === "distance_m" ? tow.source : "");
        return element("div", {}, element("dt", {}, columns[name].label), element("dd", {}, value || "–", source));
      }),
    );
    redraw(byId("doubts"), tow.doubts, () => tow.doubts.map((text) => notice(text)));
    (map ??= import("./map.js")).then(({ drawMap }) => drawMap(store.state.tow), () => (map = undefined));
  },

  focus: () => focus(fields.boxes.slice(0, 8).find((box) => !box.value) ?? fields.boxes[0]),
};
