// The strip at the foot of the window: a hint for the box in use, and its possible values as buttons.

import { button, byId, element, redraw } from "./page.js";

export function hint(text, tone = "") {
  Object.assign(byId("hint"), { className: tone && `notice ${tone}`, textContent: text ?? "" });
}

/** Each option has a `label` and a `choose`, and may have `more` to say and be `chosen`. */
export function offer(options = []) {
  const box = byId("options");
  box.options = options;
  redraw(box, options, () =>
    options.map(({ label, more, chosen }, at) => {
      const made = button(label, () => box.options[at].choose(), { tabIndex: -1, ariaPressed: String(Boolean(chosen)) });
      if (more) made.append(element("small", {}, more));
      return made;
    }),
  );
}

let sound;

/** A rising tone for a fish to keep, and a low one for a value that was not taken. */
export function beep(good) {
  sound ??= new AudioContext();
  const [tone, now] = [new OscillatorNode(sound, { frequency: good ? 880 : 180, type: good ? "sine" : "square" }), sound.currentTime];
  if (good) tone.frequency.setValueAtTime(1320, now + 0.08);
  tone.connect(new GainNode(sound, { gain: 0.2 })).connect(sound.destination);
  tone.start();
  tone.stop(now + (good ? 0.16 : 0.35));
}

// The buttons leave the cursor in its box.
byId("foot").addEventListener("mousedown", (event) => event.preventDefault());
