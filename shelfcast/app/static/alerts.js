// The Alerts screen: ticking several, the keys, and a remedy's dialog. The address holds the ticks and the dialog.

import { refresh } from "./page.js";

const byId = (id) => document.getElementById(id);
const ticks = () => [...document.querySelectorAll("[data-tick]")];
const asked = () => new URLSearchParams(location.search);

/** Without a step for Back. A parameter is taken out by an empty text. */
function setAddress(changes) {
  const address = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) address.searchParams.set(name, value);
    else address.searchParams.delete(name);
  }
  history.replaceState(null, "", address);
}

let ticked = new Set(asked().get("ticked")?.split(" "));

/** Only rows that are in view stay ticked, so nothing is dismissed unseen. */
function showTicks() {
  const ids = ticks().filter((tick) => (tick.checked = ticked.has(tick.value))).map((tick) => tick.value);
  ticked = new Set(ids);
  setAddress({ ticked: ids.join(" ") });
  const dock = byId("ticked");
  if (!dock) return;
  Object.assign(byId("tick-all") ?? {}, { checked: ids.length === ticks().length, indeterminate: ids.length > 0 && ids.length < ticks().length });
  dock.hidden = !ids.length;
  dock.elements.ids.value = ids.join(" ");
  const which = (dock.querySelector("b").textContent = `${ids.length} selected`);
  byId("until-ticked")?.setAttribute("data-values", JSON.stringify({ ids: ids.join(" "), which }));
}

function showRemedy() {
  const dialog = byId("remedy");
  if (asked().has("do") && !dialog) setAddress({ do: "", on: "" });
  if (!asked().has("do") || dialog.open) return;
  byId(dialog.dataset.opener)?.focus();
  dialog.showModal();
  const field = dialog.querySelector("[type=number]") ?? dialog.querySelector("input:not([type=hidden]), select");
  field.focus();
  field.select?.();
}

addEventListener("click", ({ target }) => {
  if (target.matches("[data-tick]")) ticked[target.checked ? "add" : "delete"](target.value);
  else if (target.matches("#tick-all, #untick")) ticked = new Set(target.checked ? ticks().map((tick) => tick.value) : []);
  else return;
  showTicks();
});

addEventListener("close", ({ target }) => {
  if (target.id !== "remedy" || !asked().has("do")) return;
  if (!document.activeElement.closest("[data-row]")) byId(target.dataset.opener)?.focus();
  sessionStorage.removeItem(`draft ${target.firstElementChild.dataset.draft}`);
  setAddress({ do: "", on: "" });
  refresh();
}, true);

addEventListener("saved", ({ target: form }) => {
  const ids = (form.elements.ids ?? form.elements.on).value.split(" ");
  setAddress({ do: "", on: "", ...(ids.includes(asked().get("id")) && { id: "" }) });
  if (!form.closest("[data-row]")) byId(`open-${ids[0]}`)?.focus({ preventScroll: true });
});

addEventListener("popstate", () => asked().has("do") || byId("remedy")?.close(), true);

addEventListener("keydown", (event) => {
  const isTyping = event.target.closest("input:not([type=checkbox]), select, textarea, dialog");
  if (isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey || !/^[a-z]$/i.test(event.key)) return;
  const row = event.target.closest("[data-row]");
  const button = `[data-press="${event.key}"]`;
  const others = { x: row?.querySelector("[data-tick]"), u: document.querySelector(".toast > button:not(.quiet)") };
  const target = others[event.key] ?? (ticked.size ? byId("ticked").querySelector(button) : null) ?? row?.querySelector(button);
  if (!target) return;
  event.preventDefault();
  target.click();
});

addEventListener("pageupdate", () => {
  showTicks();
  showRemedy();
});
showTicks();
const opened = byId(`open-${asked().get("id")}`);
opened?.focus({ preventScroll: true });
opened?.closest("[data-row]").scrollIntoView({ block: "nearest" });
showRemedy();
