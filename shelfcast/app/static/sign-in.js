// Signing in again without leaving the page, so that nothing typed is lost.

import { Refusal, ask } from "./requests.js";

const dialog = document.getElementById("sign-in");
let answer = null;

/** Tells whether the person did. */
export function signInAgain() {
  return (answer ??= new Promise((resolve) => {
    const form = dialog.querySelector("form");
    const notice = form.querySelector(".notice");
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        await ask("/sign-in", Object.fromEntries(new FormData(form)));
        dialog.close("signed in");
      } catch (refusal) {
        if (!(refusal instanceof Refusal)) throw refusal;
        Object.assign(notice, { textContent: refusal.message, hidden: false });
      }
    };
    dialog.onclose = () => {
      form.reset();
      answer = null;
      resolve(dialog.returnValue === "signed in");
    };
    dialog.returnValue = "";
    notice.hidden = true;
    dialog.showModal();
  }));
}
