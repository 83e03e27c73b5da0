// Requests to the server, and the messages that tell how they went.

import { refresh } from "./page.js";
import { signInAgain } from "./sign-in.js";

const RETRY_MILLISECONDS = [400, 1200, 2500];
const PATIENCE_MILLISECONDS = 45000;
const TOAST_MILLISECONDS = 8000;
const LOST = "The connection was lost, so this could not be confirmed as saved. What you entered is still here. "
  + "Try again: it will not be done twice.";

/** A request that failed. Its `status` is 409 if someone else changed the same thing, and 0 without a connection. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** For a request that changes nothing. */
export async function ask(path, body = {}, { headers = {}, signal = AbortSignal.timeout(PATIENCE_MILLISECONDS) } = {}) {
  let response, reply;
  try {
    response = await fetch(path, { method: "POST", headers: { "content-type": "application/json", ...headers }, body: JSON.stringify(body), signal });
    reply = await response.json();
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Refusal("There is no connection to Shelfcast. Check that it is still running.", 0);
  }
  if (!response.ok) throw new Refusal(reply.error, response.status);
  return reply;
}

/** Makes a change. Until the server has answered, the same change keeps its key, also through a reload. */
export async function send(path, body = {}, ownKey = null) {
  const name = `key ${path} ${ownKey ?? JSON.stringify(body)}`;
  const key = ownKey ?? sessionStorage.getItem(name) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  const pauses = [...RETRY_MILLISECONDS];
  const warn = (event) => event.preventDefault(); // whoever leaves now would not learn that it failed
  sessionStorage.setItem(name, key);
  try {
    for (;;) {
      try {
        const reply = await ask(path, body, { headers: { "idempotency-key": key } });
        sessionStorage.removeItem(name);
        removeToasts(LOST);
        return reply;
      } catch (refusal) {
        if (refusal.status === 401 && (await signInAgain())) continue;
        if (refusal.status && refusal.status !== 401) sessionStorage.removeItem(name);
        if (refusal.status || !pauses.length) throw refusal.status ? refusal : new Refusal(LOST, 0);
        addEventListener("beforeunload", warn);
        await new Promise((resume) => setTimeout(resume, pauses.shift()));
      }
    }
  } finally {
    removeEventListener("beforeunload", warn);
  }
}

/** Shows a change's message, and then its next address or the refreshed screen. */
export async function conclude({ message, go, undo }) {
  if (!go) {
    if (message) toast(message, { undo });
    return refresh();
  }
  if (message) sessionStorage.setItem("toast", JSON.stringify({ message, undo }));
  location.assign(go);
  return new Promise((resolve) => addEventListener("pageshow", resolve)); // its form stays busy, unless Back returns to it
}

/** A failure stays until it is closed. `undo` is a change to send, or a function. */
export function toast(message, { undo = null, isFailure = false } = {}) {
  const box = Object.assign(document.createElement("div"), { className: isFailure ? "toast bad" : "toast" });
  const button = (text, className, act) => {
    const element = Object.assign(document.createElement("button"), { textContent: text, className });
    element.addEventListener("click", () => {
      box.remove();
      act?.();
    });
    return element;
  };
  box.append(Object.assign(document.createElement("span"), { textContent: message }));
  const offerAgain = (refusal) => toast(refusal.message, { isFailure: true, undo: refusal.status ? null : undo });
  if (undo) box.append(button("Undo", "small", undo.path ? () => send(undo.path, undo.body).then(conclude, offerAgain) : undo));
  box.append(button("×", "quiet small"));
  box.lastChild.ariaLabel = "Close";
  const toasts = document.getElementById("toasts");
  toasts.querySelectorAll(".toast:not(.bad)").forEach((earlier) => earlier.remove());
  removeToasts(message);
  toasts.append(box);
  const leave = () => (box.matches(":hover, :focus-within") ? setTimeout(leave, 1000) : box.remove());
  if (!isFailure) setTimeout(leave, TOAST_MILLISECONDS);
  return box;
}

function removeToasts(message) {
  for (const box of document.querySelectorAll(".toast")) if (box.firstChild.textContent === message) box.remove();
}

export const fail = (refusal) => toast(refusal.message, { isFailure: true });

const carried = JSON.parse(sessionStorage.getItem("toast"));
sessionStorage.removeItem("toast");
if (carried) toast(carried.message, carried);
