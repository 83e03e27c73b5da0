// The Plan screen: what is typed and pasted into its grids becomes unsaved edits.

import "./plan-dialogs.js";
import { handle, restore } from "./grid.js";
import { Unusable, choose, readingsOf } from "./numbers.js";
import { enhance } from "./page.js";
import { orRefuse, refuse } from "./plan-dock.js";
import * as draft from "./plan-draft.js";
import { preview } from "./plan-preview.js";

const MOST_PERCENT = 1e6;
const cellOf = ({ row, column }) => ({ ...JSON.parse(row.scope), period: column });

/** A pasted number with a sign is a quantity, and not an amount to add. */
function amountOf({ text, sign, size, isPercent }, isPasted) {
  if (isPercent && !sign) throw new Unusable(`Give “${text}” a sign: +${text} for more, or -${text} for less.`);
  if (isPercent && size > (sign < 0 ? 100 : MOST_PERCENT)) throw new Unusable(`The plan cannot change by ${text}.`);
  if (isPercent) return { percent: sign * size };
  if (document.getElementById("sheet").dataset.measure !== "units") {
    throw new Unusable("Quantities are changed in units. Switch to Units, or type a percentage such as +10%.");
  }
  if (isPasted && sign < 0) throw new Unusable(`The plan cannot be ${text}, so nothing was pasted.`);
  return sign && !isPasted ? { add: sign * size } : { set: size };
}

/** `editsOf` makes the edits from a reading. What no reading can make is refused before anyone is asked to choose. */
function enter(texts, editsOf) {
  const readings = readingsOf(texts);
  editsOf(readings.toSorted((one, other) => one[0].size - other[0].size)[0]);
  choose(readings, (reading) => orRefuse(() => draft.step(editsOf(reading))));
}

handle({
  enter: (cells, text) => enter([text], ([number]) => cells.map((cell) => ({ kind: "adjustment", ...cellOf(cell), ...amountOf(number, false) }))),
  paste(pairs) {
    if (!pairs.length) throw new Unusable("There is no number to paste.");
    // A block that was copied from here comes back with most cells as they were, and those need no adjustment.
    const isNew = (edit, at) => pairs[at][0].value === "" || edit.set !== Number(pairs[at][0].value);
    const editOf = (number, at) => ({ kind: "adjustment", ...cellOf(pairs[at][0]), ...amountOf(number, true) });
    enter(pairs.map(([, text]) => text), (reading) => reading.map(editOf).filter(isNew));
  },
  clear(cells) {
    const places = draft.placesIn(cells.map(cellOf));
    if (!places.length) throw new Unusable("No unsaved change was typed here. Type 0 for no demand, or undo a saved change under Changes.");
    draft.step([], places);
  },
  locked: ({ row }) => (draft.mayEdit ? (row.refusal ?? "Only the plan's periods ahead can be changed.") : "Your role can see the plan, but not change it."),
  refuse,
});

enhance("[role=grid]", restore);
addEventListener("draftchange", preview);
addEventListener("pageshow", ({ persisted }) => persisted && dispatchEvent(new Event("draftchange")));

let shownView = location.search;
addEventListener("pageupdate", () => {
  if (location.search !== shownView) document.querySelector("#parts .scroll")?.scrollTo({ top: 0 });
  shownView = location.search;
  preview();
});
addEventListener("keydown", (event) => {
  const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
  if (!isUndo || event.target.closest("input, textarea, dialog")) return;
  event.preventDefault();
  orRefuse(draft.stepBack);
});
addEventListener("formdata", ({ formData }) => formData.has("window") && formData.set("window", draft.browserId), true);

// On a narrow screen the past would hide the periods that can be edited.
const firstAhead = document.querySelector("#own thead .past + :not(.past)");
if (firstAhead?.getBoundingClientRect().right > innerWidth - 100) {
  firstAhead.closest(".scroll").scrollLeft = firstAhead.previousElementSibling.offsetLeft - firstAhead.parentElement.cells[0].offsetWidth;
}
preview();
