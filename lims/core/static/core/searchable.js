"use strict";

// Lists that are searched by typing. An option's data-names are its other names and codes.
// With data-open, text that was typed and not chosen is sent as it is, for the server to take or refuse.
{
  const $ = window.jQuery;
  const folded = (text) => text.trim().toLowerCase();
  const namesOf = ({ text, element }) => [text, ...(element?.dataset.names?.split("\n") ?? [])].map(folded);

  for (const select of document.querySelectorAll("select[data-searchable]:not(.select2-hidden-accessible)")) {
    const isOpen = "open" in select.dataset;
    let typed = "";
    const matcher = ({ term = "" }, option) => {
      const names = namesOf(option);
      return folded(term).split(/\s+/).every((word) => names.some((name) => name.includes(word))) ? option : null;
    };
    // Enter takes the first, so "whiting" must come before "blue whiting".
    const rank = (option) => (option.isTyped ? 2 : namesOf(option).includes(folded(typed)) ? 0 : 1);
    const keepTyped = () => {
      const text = typed.trim();
      typed = "";
      if (!isOpen || !text) return;
      const named = [...select.options].filter((one) => !one.dataset.select2Tag && namesOf({ text: one.text, element: one }).includes(folded(text)));
      (named.length === 1 ? named[0] : select.appendChild(new Option(text, text))).selected = true;
      $(select).trigger("change");
    };

    $(select).select2({
      theme: "admin-autocomplete",
      width: select.dataset.searchable || "28em",
      tags: isOpen,
      createTag: ({ term }) => (term.trim() ? { id: term.trim(), text: term.trim(), isTyped: true } : null),
      matcher,
      sorter: (options) => options.toSorted((a, b) => rank(a) - rank(b)),
    });
    const { $container, $dropdown } = $(select).data("select2");
    for (const part of [$container[0], $dropdown[0]]) {
      part.addEventListener("input", ({ target }) => (typed = target.value), true);
      part.addEventListener("keydown", ({ key }) => key === "Escape" && (typed = ""), true);
    }
    $(select).on("select2:selecting select2:unselecting", () => void (typed = ""));
    $(select).on("select2:close", keepTyped);
    select.form?.addEventListener("submit", keepTyped, true);
    if ("navigate" in select.dataset) $(select).on("select2:select", () => (window.location = select.value));
  }
}
