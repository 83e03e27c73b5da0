// Shows the unsaved edits in the sheet and in the dock. The server works out every sum.

import { amount, drawChart } from "./charts.js";
import { refocus } from "./grid.js";
import { cellKey, edits } from "./plan-draft.js";
import { Refusal, ask } from "./requests.js";

const RETRY_MILLISECONDS = 3000;
const OWN_ATTRIBUTES = ["tabindex", "aria-selected", "open"]; // set in the browser, and not by the server
const sheet = () => document.getElementById("sheet");
const effect = document.getElementById("effect");
let last = null; // the latest reply, with the edits and the view that it is for
let running = null;
let isStale = false;
let isOrdering = false;
let retry;

/** The sheet and the effect of some edits, and for those that do not fit, why not. The first may take a while. */
export const tryEdits = (tried) => ask(`/plan${location.search}`, { edits: tried }, { signal: null });

/** The reply for the edits as they are now, if it has come. */
export const current = () => (last?.edits === JSON.stringify(edits()) ? last.reply : null);

/** Changes `old` in place, so that the focus, the scrolling, a click and an open editor all survive. */
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName || (old.matches?.(".card, table") && old.id !== fresh.id)) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) return old.data === fresh.data || (old.data = fresh.data);
  if (old.matches("canvas")) return;
  if (fresh.matches("[data-later]")) return old.toggleAttribute("data-later", true); // the earlier figures stay meanwhile
  const isRedrawn = old.dataset.chart !== fresh.dataset.chart;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (OWN_ATTRIBUTES.includes(name) || (name === "id" && old.matches("th, td"))) continue;
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== fresh.getAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
  }
  if (isRedrawn) delete old.isDrawn;
  const [olds, freshes] = [[...old.childNodes].filter((child) => child.nodeName !== "INPUT"), [...fresh.childNodes]];
  freshes.forEach((child, at) => (olds[at] ? morph(olds[at], child) : old.append(child)));
  olds.slice(freshes.length).forEach((child) => child.remove());
}

const previewSoon = () => setTimeout(preview);
const parsed = (html, id) => new DOMParser().parseFromString(html, "text/html").getElementById(id);

/** Whether the open editor would end up in another row or period, after a colleague's change or a new run. */
function wouldMoveEditor(fresh) {
  const row = sheet().querySelector("td > input")?.closest("tr");
  if (!row) return false;
  const [table, twin] = [row.closest("table"), fresh.querySelector(`#${row.closest("table").id}`)];
  return twin?.dataset.columns !== table.dataset.columns || twin.rows[row.rowIndex]?.dataset.key !== row.dataset.key;
}

function show({ sheet: sheetHtml, effect: effectHtml }) {
  if (effectHtml && edits().length) morph(effect, parsed(effectHtml, "effect"));
  if (!sheet()) return;
  const fresh = parsed(sheetHtml, "sheet");
  if (wouldMoveEditor(fresh)) return sheet().addEventListener("focusout", previewSoon, { once: true });
  morph(sheet(), fresh);
  sheet().hasEdits = !!effectHtml;
  sheet().querySelectorAll("[role=grid]").forEach(refocus);
  for (const chart of sheet().querySelectorAll("[data-chart]")) {
    if (!chart.isDrawn) drawChart(chart, JSON.parse(chart.dataset.chart));
    chart.isDrawn = true;
  }
}

/** Marks the cells that were typed in. Until the server has answered, or if it refuses, they show what was typed. */
function markTyped() {
  const reply = current();
  const known = new Set(JSON.parse(last?.edits ?? "[]").map((edit) => JSON.stringify(edit)));
  const typed = new Map();
  edits().forEach((edit, at) => typed.set(cellKey(edit), { edit, fault: reply?.faults[at] ?? typed.get(cellKey(edit))?.fault }));
  for (const row of document.querySelectorAll("#sheet tr[data-scope]")) {
    const [scope, columns] = [JSON.parse(row.dataset.scope), JSON.parse(row.closest("table").dataset.columns)];
    for (const cell of row.querySelectorAll("td:not([aria-readonly], :has(input))")) {
      const { edit, fault } = typed.get(cellKey({ ...scope, period: columns[cell.cellIndex] })) ?? {};
      cell.classList.toggle("typed", !!edit);
      cell.classList.toggle("faulty", !!fault);
      cell.ariaDescription = fault ?? (edit ? "Unsaved" : null);
      if (fault) cell.title = fault;
      const isUnanswered = edit && (fault || !sheet().hasEdits || !known.has(JSON.stringify(edit)));
      if (isUnanswered && "set" in edit && sheet().dataset.measure === "units") {
        [cell.textContent, cell.dataset.value] = [amount(edit.set), edit.set];
      }
    }
  }
}

function setBusy(isBusy) {
  for (const element of [sheet(), effect]) if (element) element.ariaBusy = isBusy ? "true" : null;
}

/** The orders take longest, so the next edit does not wait for them. */
async function addOrders(own) {
  if (isOrdering) return;
  isOrdering = true;
  try {
    own.reply.effect = (await ask(`/plan/orders${location.search}`, { edits: JSON.parse(own.edits) }, { signal: null })).effect;
    if (own.reply === current()) morph(effect, parsed(own.reply.effect, "effect"));
  } catch (refusal) {
    failed(refusal);
  } finally {
    isOrdering = false;
  }
  if (last !== own && current()?.effect) addOrders(last);
}

function failed(refusal) {
  if (!(refusal instanceof Refusal)) throw refusal;
  dispatchEvent(new CustomEvent("previewed", { detail: refusal }));
  if (!refusal.status) retry = setTimeout(preview, RETRY_MILLISECONDS);
}

/** One request at a time, and then one more if anything has changed meanwhile. */
async function fetchLatest() {
  try {
    while (isStale) {
      isStale = false;
      const [tried, view] = [edits(), location.href];
      const reply = await tryEdits(tried);
      if (view !== location.href) continue; // its own update follows
      last = { edits: JSON.stringify(tried), view, reply };
      if (tried.length && !isStale) addOrders(last); // the server works on them while the sheet is drawn
      show(reply);
      markTyped();
      setBusy(isStale);
    }
    dispatchEvent(new CustomEvent("previewed"));
  } catch (refusal) {
    failed(refusal);
  } finally {
    running = null;
  }
}

/** Brings the sheet and the dock up to date with the edits. */
export function preview() {
  clearTimeout(retry);
  const hasEdits = edits().length > 0;
  if (!hasEdits) effect.replaceChildren();
  else if (!sheet()?.hasEdits && current() && last.view === location.href) show(last.reply); // a refresh came without them
  markTyped();
  if (!hasEdits && !running && !sheet()?.hasEdits && !sheet()?.matches("[data-behind], [aria-busy]")) return Promise.resolve();
  isStale = true;
  setBusy(true);
  return (running ??= fetchLatest());
}
