"use strict";

// A figure is drawn at its first view. If it cannot be, the server says why, and that takes the picture's place.
async function explain(picture) {
  const answer = await fetch(picture.src).catch(() => null);
  if (answer?.status !== 409) return;
  const notice = document.createElement("p");
  notice.className = "notice";
  notice.textContent = (await answer.json()).detail;
  picture.replaceWith(notice);
}

for (const picture of document.querySelectorAll("figure.plot img")) {
  if (picture.complete && !picture.naturalWidth) explain(picture);
  else picture.addEventListener("error", () => explain(picture), { once: true });
}
