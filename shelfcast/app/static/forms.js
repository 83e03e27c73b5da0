// Forms that make a change, forms that filter, and dialogs.
//
// <form method="post"> is sent as JSON, and fires "saved" or "refused". With data-draft="NAME" what is typed outlives a
// reload. <form data-filter> puts its fields into the address as they change. <button data-opens="ID"> opens a dialog,
// after filling its fields and its [data-shows] elements from the JSON in data-values.

import { enhance, isChanged, refresh, show } from "./page.js";
import { Refusal, ask, conclude, fail, send } from "./requests.js";

const TYPING_MILLISECONDS = 150;
const warned = new WeakSet(); // forms that have told of a conflict
const isTick = (field) => field.type === "checkbox" || field.type === "radio";
const draftName = (form) => `draft ${form.dataset.draft}`;
const fieldName = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);

/** A name that is repeated gives a list. */
export function valuesOf(form, submitter) {
  const data = new FormData(form, submitter);
  return Object.fromEntries([...data.keys()].map((name) => [name, data.getAll(name).length > 1 ? data.getAll(name) : data.get(name)]));
}

/** In the form's [data-error] or above its buttons, and as a toast if it is too small to have either. */
export function showRefusal(form, refusal) {
  const place = form.querySelector("[data-error], :scope > .actions");
  if (!place || !form.checkVisibility()) return fail(refusal);
  const notice = Object.assign(document.createElement("p"), { className: "notice bad refusal", role: "alert", textContent: refusal.message });
  clearRefusal(form);
  place.before(notice);
  notice.scrollIntoView({ block: "nearest" });
}

const clearRefusal = (form) => form.querySelector(".refusal")?.remove();

async function post(form, submitter) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  clearRefusal(form);
  const path = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  try {
    // `send` keeps the body in the browser's storage until it is answered, which a password must never be.
    const reply = await (form.querySelector("[type=password]") ? ask : send)(path, valuesOf(form, submitter));
    markSaved(form);
    form.dispatchEvent(new CustomEvent("saved", { detail: reply, bubbles: true }));
    await conclude(reply);
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    if (refusal.status === 409) {
      warned.add(form);
      if (form.dataset.draft) keepDraft(form);
      await refresh();
    }
    showRefusal(form, refusal);
    form.dispatchEvent(new CustomEvent("refused", { detail: refusal, bubbles: true }));
  } finally {
    form.ariaBusy = null;
  }
}

function markSaved(form) {
  sessionStorage.removeItem(draftName(form));
  if (form.closest("dialog")) return form.closest("dialog").close();
  for (const field of [...form.elements].filter(isChanged)) {
    if (isTick(field)) field.defaultChecked = field.checked;
    else if (field.options) for (const option of field.options) option.defaultSelected = option.selected;
    else field.defaultValue = field.value;
  }
}

/** The fields named `seen…` tell what the person had before them. Kept too, they let no reload hide a colleague's change. */
function keepDraft(form) {
  const kept = [...form.elements].filter((field) => field.name && (field.name.startsWith("seen") ? !warned.has(form) : isChanged(field)));
  const entries = kept.map((field) => [fieldName(field), isTick(field) ? field.checked : field.value]);
  sessionStorage.setItem(draftName(form), JSON.stringify(Object.fromEntries(entries)));
}

function filter(form) {
  const address = new URL(location.href);
  for (const name of ["page", ...[...form.elements].map((field) => field.name)]) address.searchParams.delete(name);
  for (const [name, value] of new FormData(form)) if (value) address.searchParams.append(name, value);
  if (address.href === location.href) return;
  // Typing a search makes one step for Back, not one for each letter.
  const isTyping = document.activeElement.type === "search" && new URLSearchParams(location.search).has(document.activeElement.name);
  show(address, { replace: isTyping });
}

addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || !form.matches("[data-filter], [method=post]")) return;
  event.preventDefault();
  if (form.matches("[data-filter]")) filter(form);
  else post(form, event.submitter);
});

let typing;
addEventListener("input", ({ target: { form, type } }) => {
  if (form?.matches("[data-filter]")) {
    clearTimeout(typing);
    typing = setTimeout(() => filter(form), type === "search" ? TYPING_MILLISECONDS : 0);
  } else if (form?.dataset.draft) {
    keepDraft(form);
  }
});

addEventListener("reset", ({ target }) => sessionStorage.removeItem(draftName(target)));

enhance("form[data-draft]", (form) => {
  const draft = JSON.parse(sessionStorage.getItem(draftName(form))) ?? {};
  for (const field of form.elements) {
    if (Object.hasOwn(draft, fieldName(field))) field[isTick(field) ? "checked" : "value"] = draft[fieldName(field)];
  }
});

addEventListener("click", ({ target }) => {
  target.closest("[data-closes]")?.closest("dialog").close();
  const opener = target.closest("[data-opens]");
  if (!opener) return;
  const dialog = document.getElementById(opener.dataset.opens);
  const form = dialog.querySelector("form");
  clearRefusal(form);
  if (opener.dataset.values) form.reset();
  for (const [name, value] of Object.entries(JSON.parse(opener.dataset.values ?? "{}"))) {
    const field = form.elements.namedItem(name);
    if (field) field.value = value ?? "";
    for (const element of dialog.querySelectorAll(`[data-shows="${name}"]`)) element.textContent = value ?? "";
  }
  dialog.showModal();
});
