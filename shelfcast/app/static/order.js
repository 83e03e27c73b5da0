// A proposed order. What a buyer types is kept here and in the tab's storage, so it outlives paging, searching, a
// refresh and a reload. `seen` stands for the order as they found it, and moves on only once they are told of a change.

import { showRefusal } from "./forms.js";
import { isSame, lineOf, quantityOf, showLine } from "./order_lines.js";
import { enhance, refresh } from "./page.js";
import { Refusal, ask, conclude, send, toast } from "./requests.js";

const TYPING_MILLISECONDS = 80;
const TOP_UP_MILLISECONDS = 600000;
const find = (id) => document.getElementById(id);
const party = JSON.parse(find("lines").dataset.party);
const storedAs = `order ${find("lines").dataset.party}`;
const stored = find("save") && JSON.parse(sessionStorage.getItem(storedAs));
const edits = new Map(stored?.edits.map((edit) => [edit.id, edit])); // each has id, name, text, was and byHand
let seen = stored?.seen ?? find("lines").dataset.seen;
let parts = null; // what the server last made of the edits
let refusal = "";
let isSending = false;
let asked = 0;
let typing;

const request = (more) => ({ ...party, edits: [...edits.values()].map(({ name, ...edit }) => edit), ...more });

function showEdits() {
  for (const row of document.querySelectorAll("[data-line]")) showLine(row, edits.get(lineOf(row).id));
  if (!find("save")) return;
  const sums = find("sums").dataset;
  find("unsaved").textContent = edits.size ? `${edits.size.toLocaleString("en-GB")} not saved` : "";
  find("save").hidden = find("discard").hidden = !edits.size;
  find("as-proposed").hidden = sums.own === "0";
  find("open-approval").disabled = sums.lines === "0";
  find("dock").ariaBusy = String(isSending);
  Object.assign(find("refusal"), { textContent: refusal, hidden: !refusal });
}

function showParts() {
  for (const id of parts ? ["sums", "summary"] : []) {
    if (!find(id).isEqualNode(parts.getElementById(id))) find(id).replaceWith(parts.getElementById(id).cloneNode(true));
  }
  // An added row stays while someone types in it, also if they type 0.
  const added = parts?.getElementById("added");
  const idsIn = (body) => [...body.querySelectorAll("input")].map((input) => input.id).join();
  if (added && find("added") && !find("added").contains(document.activeElement) && idsIn(added) !== idsIn(find("added"))) {
    find("added").replaceWith(added.cloneNode(true));
  }
  showEdits();
}

function keep() {
  if (edits.size) sessionStorage.setItem(storedAs, JSON.stringify({ seen, edits: [...edits.values()] }));
  else sessionStorage.removeItem(storedAs);
}

/** Asks for the totals. Gives the saved quantity of each edited line, or nothing if a later question has overtaken it. */
async function review() {
  clearTimeout(typing);
  const own = ++asked;
  const { html, saved } = await ask("/orders/review", request());
  if (own !== asked) return null;
  parts = new DOMParser().parseFromString(html, "text/html");
  const gone = [...edits.values()].filter((edit) => !Object.hasOwn(saved, edit.id));
  if (gone.length) {
    const typed = gone.slice(0, 10).map((edit) => `${edit.name} (${edit.text})`).join(", ");
    toast(`What you typed for these lines is dropped, since they can no longer be ordered here: ${typed}`, { isFailure: true });
    gone.forEach((edit) => edits.delete(edit.id));
    keep();
  }
  showParts();
  return saved;
}

function reviewSoon() {
  clearTimeout(typing);
  asked++;
  const markStale = (error) => {
    if (!(error instanceof Refusal)) throw error;
    find("sums").replaceChildren("The totals cannot be worked out now.");
    if (!error.status) typing = setTimeout(reviewSoon, 2000);
    else refusal = error.message;
    showEdits();
  };
  typing = setTimeout(() => review().catch(markStale), TYPING_MILLISECONDS);
}

function changed() {
  keep();
  showEdits();
  reviewSoon();
}

function type(line, text, byHand) {
  const was = edits.get(line.id)?.was ?? line.saved;
  if (isSame(quantityOf(text), line.saved)) edits.delete(line.id);
  else edits.set(line.id, { id: line.id, name: line.name, text, was, byHand });
  changed();
}

function take(made) {
  for (const { quantity, ...edit } of made) edits.set(edit.id, { ...edit, text: String(quantity), byHand: false });
  changed();
}

/** One at a time. After a conflict the buyer knows what changed, so their edits then count as made on the new order. */
async function attempt(act) {
  if (isSending) return;
  [isSending, refusal] = [true, ""];
  showEdits();
  try {
    await act();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    find("approval").close();
    refusal = error.message;
    if (error.status === 409) await catchUp().catch(() => {});
  } finally {
    isSending = false;
    showEdits();
  }
}

async function catchUp() {
  await refresh();
  seen = find("lines").dataset.seen;
  for (const [id, saved] of Object.entries((await review()) ?? {})) {
    if (isSame(quantityOf(edits.get(id).text), saved)) edits.delete(id);
    else edits.get(id).was = saved;
  }
  changed();
}

async function store(path) {
  const sent = new Map(edits);
  const reply = await send(path, request({ seen }));
  for (const [id, edit] of sent) {
    if (edits.get(id) === edit) edits.delete(id);
    else if (edits.has(id)) edits.get(id).was = quantityOf(edit.text); // typed again meanwhile
  }
  seen = reply.seen ?? seen;
  keep();
  await conclude(reply);
  reviewSoon();
}

async function topUp(form) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  find("topping-up").hidden = false;
  try {
    const aim = Object.fromEntries(new FormData(form));
    const reply = await ask("/orders/top-up", request(aim), { signal: AbortSignal.timeout(TOP_UP_MILLISECONDS) });
    if (!find("top-up").open) return;
    find("top-up").close();
    take(reply.edits);
    toast(reply.message);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showRefusal(form, error);
  } finally {
    form.ariaBusy = null;
    find("topping-up").hidden = true;
  }
}

const BUTTONS = {
  save: () => attempt(() => store("/orders/save")),
  discard() {
    edits.clear();
    refusal = "";
    changed();
  },
  "as-proposed": () =>
    attempt(async () => {
      const reply = await ask("/orders/as-proposed", party);
      edits.clear();
      take(reply.edits);
    }),
  "open-approval": () =>
    attempt(async () => {
      while (!(await review()));
      const bad = [...edits.values()].find((edit) => Number.isNaN(quantityOf(edit.text)));
      if (bad) throw new Refusal(`What you typed for ${bad.name} is no quantity. Correct it, or type 0 for no order.`, 400);
      find("approval").showModal();
    }),
  "open-top-up"() {
    const aim = find("sums").dataset.lacking > 0 ? "minimum" : "load";
    (find("top-up").querySelector(`[value=${aim}]`) ?? find("top-up").querySelector("[value=amount]")).checked = true;
    ask("/orders/top-up/prepare").catch(() => {}); // the top-up itself tells of a failure
  },
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches("[data-reset]")) {
    type(lineOf(button), String(lineOf(button).proposed), false);
    button.closest("tr").querySelector("input").focus();
  } else if (button) BUTTONS[button.id]?.();
});
document.addEventListener("input", ({ target }) => {
  if (target.matches("[data-line] input")) type(lineOf(target), target.value, true);
  else if (target.id === "amount") target.form.elements.aim.value = "amount";
});
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape" && target.matches("[data-line] input")) type(lineOf(target), target.defaultValue, true);
});
document.addEventListener("submit", (event) => {
  if (!event.target.closest("#approval, #top-up")) return;
  event.preventDefault();
  if (event.target.closest("#top-up")) topUp(event.target);
  else attempt(() => store("/orders/approve"));
});

// The edits outlive a link or a search, but not the closing of the tab.
let followedAt = 0;
for (const kind of ["click", "submit"]) addEventListener(kind, ({ target }) => target.closest("a, [role=search]") && (followedAt = Date.now()));
addEventListener("beforeunload", (event) => edits.size && Date.now() > followedAt + 1000 && event.preventDefault());

enhance("#lines, #saved-sums", () => {
  if (!edits.size) parts = null;
  const shown = find("lines").dataset.seen;
  if (find("save") && seen !== shown && !edits.size && !isSending && !find("approval").open) {
    seen = shown;
    toast("This order has just changed. You see it as it is now.");
  }
  showParts();
  if (edits.size) reviewSoon();
});
const sought = document.querySelector(".sought");
sought?.scrollIntoView({ block: "center" });
sought?.querySelector("input")?.focus();
