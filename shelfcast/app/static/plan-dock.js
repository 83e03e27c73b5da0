// The dock of unsaved edits: saving them with a reason, discarding them, and settling a conflict with a colleague.

import { Unusable } from "./numbers.js";
import { refresh } from "./page.js";
import * as draft from "./plan-draft.js";
import { current, preview } from "./plan-preview.js";
import { Refusal, conclude, send, toast } from "./requests.js";

const UNCONFIRMED = "The connection was lost, so it is not known whether this was saved. Your changes are still here. "
  + "Press Save again: nothing is saved twice.";
const [dock, reason, notice, conflict] = ["dock", "reason", "dock-refusal", "conflict"].map((id) => document.getElementById(id));
let complaint;

/** Shows why some input was refused, in place of the last such message. */
export function refuse(message) {
  complaint?.remove();
  complaint = message && toast(message, { isFailure: true });
}

/** Does something to the draft, and says so if it cannot be done. */
export function orRefuse(act) {
  try {
    act();
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    refuse(error.message);
  }
}

function tell(message, cause = "") {
  Object.assign(notice, { textContent: message ?? "", hidden: !message }).dataset.cause = cause;
}

/** That of the grid in which the person last worked. */
const activeCell = () => document.querySelector("[role=grid] [tabindex='0'][aria-selected]") ?? document.querySelector("[role=grid] [tabindex='0']");

function showDock() {
  const count = draft.edits().length;
  if (!count && dock.contains(document.activeElement)) activeCell()?.focus({ preventScroll: true });
  dock.hidden = !count;
  document.getElementById("unsaved-count").textContent = `${count.toLocaleString("en")} unsaved ${count === 1 ? "change" : "changes"}`;
  if (reason.value !== draft.stored().reason) reason.value = draft.stored().reason;
  reason.readOnly = !!draft.stored().sending;
  if (!draft.stored().sending) tell(null);
}

async function save() {
  if (dock.ariaBusy === "true") return;
  if (!draft.stored().sending && Object.keys(current()?.faults ?? {}).length) return tell("Remove or correct the changes that cannot be saved.");
  dock.ariaBusy = "true";
  tell(null);
  try {
    orRefuse(draft.startSaving);
    const { sending, seen, reason } = draft.stored();
    if (!sending) return;
    const reply = await send("/plan/save", { edits: draft.edits(), reason, seen, window: draft.browserId }, sending);
    draft.forget();
    await conclude(reply);
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    if (!refusal.status) return tell(UNCONFIRMED);
    draft.store({ sending: null });
    if (refusal.status === 409) askAbout(refusal);
    else tell(refusal.message);
  } finally {
    dock.ariaBusy = null;
  }
}

/** Saving anyway overrules only the changes that are known now. A later one is a new conflict. */
function askAbout(refusal) {
  const seen = refresh().then(preview).then(() => current()?.seen);
  conflict.querySelector("p").textContent = refusal.message;
  conflict.returnValue = "";
  conflict.onclose = async () => {
    if (conflict.returnValue === "theirs") discard();
    if (conflict.returnValue !== "mine") return;
    draft.store({ seen: (await seen) ?? draft.stored().seen });
    save();
  };
  conflict.showModal();
}

function discard() {
  orRefuse(() => {
    const [discarded, { seen, reason }] = [draft.edits(), draft.stored()];
    draft.discard();
    draft.store({ reason: "" });
    const restore = () => orRefuse(() => {
      draft.step(discarded, []);
      draft.store({ seen, reason });
      showDock();
    });
    toast("Your unsaved changes are discarded.", { undo: restore });
  });
}

dock.addEventListener("submit", (event) => {
  event.preventDefault();
  save();
});
dock.addEventListener("click", ({ target }) => {
  // The list may be older than the edits, and its places would then be wrong.
  if (target.dataset.removes && current()) orRefuse(() => draft.step([], JSON.parse(target.dataset.removes)));
  if (target.id === "step-back") orRefuse(draft.stepBack);
  if (target.id === "discard") discard();
});
reason.addEventListener("input", () => orRefuse(() => draft.store({ reason: reason.value })));
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--dock", `${dock.offsetHeight}px`);
  const cell = document.activeElement.closest("[role=grid] td");
  const { top, bottom } = cell?.getBoundingClientRect() ?? {};
  if (!dock.hidden && bottom > dock.getBoundingClientRect().top && top < innerHeight) cell.scrollIntoView({ block: "nearest", inline: "nearest" });
}).observe(dock);

addEventListener("draftchange", () => {
  refuse(null);
  showDock();
});
addEventListener("previewed", ({ detail: refusal }) => {
  if (draft.stored().sending) return;
  if (refusal && dock.hidden) refusal.status && refuse(refusal.message);
  else if (refusal) tell(`The effect cannot be shown, but your changes are kept. ${refusal.message}`, "preview");
  else if (notice.dataset.cause === "preview") tell(null);
});

showDock();
if (draft.stored().sending) save();
