"use strict";

document.addEventListener("change", (event) => {
  if (event.target.matches("select[data-navigate]")) window.location = event.target.value;
});

// An element with data-follow names a URL that reports {finished, progress, step}. The page reloads at the end.
for (const box of document.querySelectorAll("[data-follow]")) {
  const poll = async () => {
    try {
      const state = await (await fetch(box.dataset.follow)).json();
      if (state.finished) return window.location.reload();
      if (state.progress) box.querySelector("progress").value = state.progress;
      box.querySelector("[data-step]").textContent = state.step;
    } catch {
      // The server may be restarting; ask again.
    }
    setTimeout(poll, 700);
  };
  poll();
}

// An element with data-fetch names a URL of ours with its content, which would have held up the page.
for (const box of document.querySelectorAll("[data-fetch]")) {
  const fill = async (answer) => answer.ok && !answer.redirected && (box.innerHTML = await answer.text());
  fetch(box.dataset.fetch).then(fill).catch(console.error);
}

// A picker that another field narrows, as a haul's cruise does its stratum, tells the server that field's value.
window.django?.jQuery?.ajaxPrefilter((request) => {
  const asked = new URLSearchParams(request.data);
  const picker = [...document.querySelectorAll("select[data-parent]")].find(
    ({ dataset }) => dataset.modelName === asked.get("model_name") && dataset.fieldName === asked.get("field_name"),
  );
  if (!picker) return;
  const parent = document.getElementById(`id_${picker.dataset.parent}`)?.value ?? picker.dataset.parentId ?? "";
  request.data += `&within=${encodeURIComponent(parent)}`;
});

// Text that was typed into a record's picker and not chosen is named beside it, and holds the form back once.
const typedInto = new WeakMap();
document.addEventListener("input", ({ target }) => {
  const picker = target.matches(".select2-search__field") && document.querySelector("select[data-unchosen] + .select2-container--open")?.previousElementSibling;
  if (picker) typedInto.set(picker, target.value.trim());
});
window.django?.jQuery?.(document).on("select2:selecting select2:close", "select[data-unchosen]", ({ type, target }) => {
  const text = type === "select2:close" && typedInto.get(target);
  typedInto.delete(target);
  target.parentElement.querySelector(".unchosen")?.remove();
  const note = { className: "unchosen", role: "alert", textContent: target.dataset.unchosen.replace("%s", () => text) };
  if (text) target.parentElement.append(Object.assign(document.createElement("span"), note));
});
document.addEventListener("submit", (event) => {
  const notes = event.target.querySelectorAll(".unchosen:not(.seen)");
  for (const note of notes) note.classList.add("seen");
  if (notes.length) event.preventDefault();
  notes[0]?.scrollIntoView({ block: "center" });
});

// A form that takes a while shows that it was sent. One that gives a download stays on its page, so it has words instead.
const clearSent = () => document.querySelectorAll(".sent").forEach((sign) => sign.remove());
window.addEventListener("pageshow", clearSent);
document.addEventListener("submit", ({ defaultPrevented, target, submitter }) => {
  if (defaultPrevented || !target.matches("[data-slow]")) return;
  clearSent();
  const words = target.dataset.slow;
  submitter?.after(Object.assign(document.createElement(words ? "span" : "progress"), { className: "sent", textContent: words }));
});

// Show where a table goes on beyond its box.
const markEdges = (box) => {
  box.classList.toggle("more-right", box.scrollWidth - box.scrollLeft - box.clientWidth > 4);
  box.classList.toggle("more-below", box.scrollHeight - box.scrollTop - box.clientHeight > 4);
};
const resizes = new ResizeObserver((entries) => requestAnimationFrame(() => entries.forEach(({ target }) => markEdges(target))));
for (const box of document.querySelectorAll(".scroll, .tabular, #changelist-form .results")) {
  resizes.observe(box);
  box.addEventListener("scroll", () => markEdges(box));
}
