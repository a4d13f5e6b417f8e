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
