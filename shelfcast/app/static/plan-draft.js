// The planner's unsaved edits. The browser stores them, so they outlive the page, and all its tabs share them.
//
// They are kept as steps, each of which removes some edits and adds others, so that the last step can be taken back.

import { Unusable } from "./numbers.js";

const NAME = document.querySelector("meta[name=plan-draft]").content;
const EMPTY = { steps: [], seen: null, reason: "", sending: null };
const newId = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

export const mayEdit = NAME !== "";

/** `seen` marks the plan on which editing began. `sending` is the key of a save that is not confirmed yet. */
export const stored = () => (mayEdit && JSON.parse(localStorage.getItem(NAME))) || EMPTY;

/** Tells this browser's saves from those of a colleague who works under the same name. */
export const browserId = localStorage.getItem("browser") ?? newId();
localStorage.setItem("browser", browserId);

export function store(changes) {
  try {
    localStorage.setItem(NAME, JSON.stringify({ ...stored(), ...changes }));
  } catch {
    throw new Unusable("The browser has no room for more unsaved changes. Save those that you have, then go on.");
  }
  if ("steps" in changes || "sending" in changes) dispatchEvent(new Event("draftchange"));
}

/** In the order in which they were made. */
export function edits() {
  return stored().steps.reduce((earlier, { removed, added }) => {
    const gone = new Set(removed);
    return [...earlier.filter((_, at) => !gone.has(at)), ...added];
  }, []);
}

/** Names the cell of an edit, or of a row's scope and a period. */
export const cellKey = ({ line, item, location, group, period }) => JSON.stringify([line, item, location, group, period]);

/** The places of the edits that were made in these cells. */
export function placesIn(cells) {
  const keys = new Set(cells.map(cellKey));
  return edits().flatMap((edit, at) => (edit.period && keys.has(cellKey(edit)) ? [at] : []));
}

function requireSettled() {
  if (stored().sending) throw new Unusable("Your last save is not confirmed yet. Once it is, you can go on.");
}

/** A quantity takes the place of its cell's earlier edits. A percentage or an addition comes on top of them. */
export function step(added, removed = placesIn(added.filter((edit) => "set" in edit))) {
  requireSettled();
  if (!added.length && !removed.length) return;
  const { steps, seen } = edits().length ? stored() : { steps: [], seen: document.getElementById("sheet")?.dataset.seen };
  store({ steps: [...steps, { removed, added }], seen });
}

export function stepBack() {
  requireSettled();
  if (stored().steps.length) store({ steps: stored().steps.slice(0, -1) });
}

/** One step like the others, so it can be taken back. */
export const discard = () => step([], [...edits().keys()]);
export const startSaving = () => store({ sending: stored().sending ?? newId() });
export const forget = () => store(EMPTY);

addEventListener("storage", ({ key }) => key === NAME && dispatchEvent(new Event("draftchange")));
