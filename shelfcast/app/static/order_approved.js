// An approved order: the lines that are ticked, through pages and refreshes, and a second try after a conflict.

import { enhance } from "./page.js";

const ticked = new Set();

function show() {
  for (const box of document.querySelectorAll(".approved-lines [type=checkbox]")) {
    if (box.disabled) ticked.delete(box.value);
    box.checked = ticked.has(box.value);
  }
  const what = `all that is still to come of the ${ticked.size === 1 ? "ticked line" : `${ticked.size} ticked lines`}`;
  for (const button of document.querySelectorAll("[data-ticked]")) {
    button.disabled = !ticked.size;
    button.dataset.values = JSON.stringify({ ...JSON.parse(button.dataset.ticked), positions: [...ticked].join(), what });
  }
}

enhance("#lines, #ticked", show);
addEventListener("change", ({ target }) => {
  if (!target.matches(".approved-lines [type=checkbox]")) return;
  ticked[target.checked ? "add" : "delete"](target.value);
  show();
});
addEventListener("saved", () => {
  ticked.clear();
  show();
});

// The refusal has said what changed, so the person has now seen it.
addEventListener("refused", ({ target, detail }) => {
  if (detail.status === 409) target.elements.seen.value = document.getElementById("order-head").dataset.seen;
});
