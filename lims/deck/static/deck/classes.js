// The length classes in view: those of one group, which is a fraction, sex, capture, maturity and class width.

import { fractionsOf } from "./catch.js";
import { classOf, numberIn, setup } from "./page.js";
import { nameOf, row, rows } from "./store.js";
import { look, speciesList, view } from "./view.js";

const [SPARE_CLASSES, FIRST_CLASSES, MOST_CLASSES] = [4, 36, 400];
const reaches = new Map();

export const groupOf = ([, , fraction, sex, capture, maturity, , width]) => ({ fraction, sex, capture, maturity, width });

/** At first, that of the catch's latest class. From then on it changes only when the user says so. */
export function group() {
  const last = () => rows("lengths", view.subject).at(-1);
  const blank = { fraction: fractionsOf(view.subject)[0] ?? "", sex: "", capture: "", maturity: "", width: setup.classWidth };
  return view.groups[nameOf(view.subject)] ?? (last() ? setGroup(groupOf(last().key)) : blank);
}

function setGroup(chosen) {
  return (view.groups[nameOf(view.subject)] = chosen);
}

export function chooseGroup(changes) {
  setGroup({ ...group(), ...changes });
  look({});
}

/** The classes of the present group. Ask again after any change of the view. */
export function classes() {
  const { fraction, sex, capture, maturity, width: widthText } = group();
  const [start, width] = [[...view.subject, fraction, sex, capture, maturity], Number(widthText)];
  const origin = Number(rows("lengths", view.subject).find(({ key }) => key[7] === widthText)?.key[6] ?? 0);
  const name = nameOf([view.subject, widthText]);
  const own = {
    width,
    of: (length) => classOf(length, width, origin),
    key: (lower) => [...start, String(lower), widthText],
    count: (lower) => numberIn(row("lengths", own.key(lower))?.cells.number) || 0,
    filled: () => rows("lengths", start).flatMap(({ key, cells }) => (key[7] === widthText && cells.number ? [Number(key[6])] : [])),

    /** The classes to show. They only ever grow in number, so that none moves away under a finger. */
    shown() {
      const filled = own.filled();
      if (!reaches.has(name)) reaches.set(name, firstReach(filled, width));
      const [least, most] = own.reach(...filled);
      return own.between(least, most, filled);
    },

    reach(...lengths) {
      const all = [...(reaches.get(name) ?? firstReach(own.filled(), width)), ...lengths];
      return reaches.set(name, [Math.max(Math.min(...all), 0), Math.max(...all)]).get(name);
    },

    /** With too many to show, as after a slip, the empty ones at the long end are left out. */
    between(least, most, filled) {
      const count = Math.min(Math.round((own.of(most) - own.of(least)) / width) + 1, MOST_CLASSES);
      const steps = Array.from({ length: count }, (_, at) => own.of(own.of(least) + (at + 0.5) * width));
      return [...new Set([...steps, ...filled])].filter((lower) => lower >= 0).sort((a, b) => a - b);
    },
  };
  return own;
}

/** Around the fish measured so far, or else around half of the species' greatest length. */
function firstReach(filled, width) {
  if (filled.length) return [Math.min(...filled) - SPARE_CLASSES * width, Math.max(...filled) + SPARE_CLASSES * width];
  const [least, most] = speciesList.get(view.subject[0])?.range ?? [];
  const from = Math.max(least ?? 0, (most ?? 0) / 3 - (FIRST_CLASSES / 2) * width);
  return [from, Math.min(from + (FIRST_CLASSES - 1) * width, most ?? Infinity)];
}
