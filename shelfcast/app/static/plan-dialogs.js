// The dialogs that add a percentage, a promotion, a launch or a stop to the unsaved edits.

import { showRefusal } from "./forms.js";
import { selection } from "./grid.js";
import { Unusable, choose, readingsOf } from "./numbers.js";
import * as draft from "./plan-draft.js";
import { tryEdits } from "./plan-preview.js";
import { Refusal, ask } from "./requests.js";
import { signInAgain } from "./sign-in.js";

const VALUE_LABELS = { own: "Uplift in percent", price: "Price", number: "Value", share: "Share of the time, from 0 to 1" };
const OWN_UPLIFT = { form: "own", learnt: "It applies to every whole period that these days touch." };
const byId = (id) => document.getElementById(id);
let drivers = [];
let selected = [];

/** The numbers in some fields, by name, without those that are empty. Null if the person went back. */
function numbersIn(form, ...names) {
  const filled = names.filter((name) => form.elements[name].value.trim());
  const readings = readingsOf(filled.map((name) => form.elements[name].value));
  const named = (reading) => Object.fromEntries(reading.map(({ sign, size }, at) => [filled[at], (sign || 1) * size]));
  return new Promise((resolve) => choose(readings, (reading) => resolve(named(reading)), () => resolve(null)));
}

const text = (form, name) => form.elements.namedItem(name)?.value.trim() || undefined;
const driverOf = (form) => drivers.find(({ title }) => title === form.elements.driver.value) ?? OWN_UPLIFT;
const scopeOf = (form) => ({ ...JSON.parse(form.dataset.scope), ...(text(form, "item") && { item: text(form, "item") }) });

const EDITS_OF = {
  async percent(form) {
    const numbers = await numbersIn(form, "percent");
    const [start, end] = [text(form, "start"), text(form, "end")];
    const periods = [...form.elements.start.options].map(({ value }) => value).filter((period) => start <= period && period <= end);
    const of = form.elements.of.value;
    if (of !== "cells" && !periods.length) throw new Unusable("The last period is before the first.");
    const spans = {
      cells: () => selected,
      scope: () => periods.map((period) => ({ ...scopeOf(form), period })),
      found: () => ask(`/plan/found${location.search}`, { edits: draft.edits() }, { signal: null }).then(({ scopes }) => scopes.map((scope) => ({ ...scope, start, end }))),
    };
    return numbers && (await spans[of]()).map((span) => ({ kind: "adjustment", ...span, ...numbers }));
  },
  async promotion(form) {
    const { driver, label, form: kind } = driverOf(form);
    const numbers = kind in VALUE_LABELS ? await numbersIn(form, "value") : {};
    const span = { ...scopeOf(form), start: text(form, "start"), end: text(form, "end") };
    if (span.end < span.start) throw new Unusable("The last day is before the first.");
    return numbers && [driver ? { kind: "promotion", ...span, driver, label, ...numbers, exact_days: true } : { kind: "adjustment", ...span, percent: numbers.value }];
  },
  async launch(form) {
    const numbers = await numbersIn(form, "like_factor", "price", "unit_cost");
    const texts = Object.fromEntries(["item", "start", "line", "location", "supplier"].map((name) => [name, text(form, name)]));
    return numbers && [{ kind: "launch", ...texts, [text(form, "relation")]: text(form, "model"), ...numbers }];
  },
  stop: (form) => [{ kind: "stop", ...scopeOf(form), start: text(form, "start") }],
};

/** The server tries the edits first, so that a mistake can be corrected while the dialog is open. */
async function add(form) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  try {
    const added = await EDITS_OF[form.dataset.edit](form);
    if (!added) return;
    const earlier = draft.edits();
    const { faults } = await tryEdits([...earlier, ...added]);
    const fault = Object.entries(faults).find(([at]) => at >= earlier.length);
    if (fault) throw new Unusable(fault[1]);
    if (!form.closest("dialog").open) return;
    draft.step(added);
    form.reset();
    form.closest("dialog").close();
  } catch (error) {
    if (!(error instanceof Unusable || error instanceof Refusal)) throw error;
    if (error.status === 401 && (await signInAgain())) return void setTimeout(() => add(form));
    showRefusal(form, { message: error.message.replace(/^Change \d+ /, "This ") });
  } finally {
    form.ariaBusy = null;
  }
}

function showDriver(form) {
  const { form: kind, learnt } = driverOf(form);
  byId("promotion-learnt").textContent = learnt;
  byId("promotion-value").hidden = form.elements.value.disabled = !(kind in VALUE_LABELS);
  byId("promotion-value").firstChild.textContent = VALUE_LABELS[kind] ?? "";
}

async function offerDrivers(form) {
  const list = form.elements.driver;
  showDriver(form);
  const reply = await ask("/plan/drivers", { scope: scopeOf(form) }, { signal: null }).catch((refusal) => showRefusal(form, refusal));
  if (!reply) return;
  const isUntouched = list.length === 1 && !text(form, "value");
  const chosen = isUntouched ? reply.drivers.find((each) => each.effect > 0 && each.driver !== "open")?.title : list.value;
  drivers = reply.drivers;
  list.replaceChildren(list.options[0], ...drivers.map(({ title }) => new Option(title, title)));
  list.value = chosen ?? "";
  showDriver(form);
}

/** A single selected cell is only where the cursor rests, so it is offered but not chosen. */
function offerSelection(form) {
  selected = selection().map(({ row, column }) => ({ ...JSON.parse(row.scope), period: column }));
  byId("percent-cells").hidden = !selected.length;
  byId("percent-cells").lastChild.textContent = selected.length === 1 ? "The selected cell" : `The ${selected.length} selected cells`;
  form.elements.of.value = selected.length > 1 ? "cells" : byId("percent-found") ? "found" : "scope";
  byId("percent-span").hidden = selected.length > 1;
}

async function suggest(input) {
  const typed = input.value;
  const { names } = await ask("/plan/names", { column: input.dataset.suggests, q: typed }).catch(() => ({ names: [] }));
  if (input.value === typed) input.list.replaceChildren(...names.map((name) => new Option(name)));
}

addEventListener("submit", (event) => {
  if (!event.target.dataset.edit) return;
  event.preventDefault();
  add(event.target);
});
addEventListener("click", ({ target }) => {
  const name = target.closest("[data-opens]")?.dataset.opens;
  ({ percent: offerSelection, promotion: offerDrivers })[name]?.(byId(name).querySelector("form"));
});
addEventListener("change", ({ target: { form, name, value } }) => {
  if (form?.dataset.edit === "percent" && name === "of") byId("percent-span").hidden = value === "cells";
  if (form?.dataset.edit === "promotion") ({ driver: showDriver, item: offerDrivers })[name]?.(form);
});
for (const type of ["input", "focusin"]) addEventListener(type, ({ target }) => target.dataset?.suggests && suggest(target));

const address = new URL(location.href);
const asked = address.searchParams.get("open");
if (asked) {
  address.searchParams.delete("open");
  history.replaceState(null, "", address);
  if (Object.hasOwn(EDITS_OF, asked)) document.querySelector(`[data-opens=${asked}]`)?.click();
}
