// Asks the server what is going on, shows that in the top bar, and refreshes the screen when there is news.

import { isBehind, isWaitingForWork, refresh } from "./page.js";
import { ask } from "./requests.js";
import { signInAgain } from "./sign-in.js";

const BUSY_MILLISECONDS = 600;
const IDLE_MILLISECONDS = 2000;
const status = document.getElementById("status");
let next;

function tell(state, text, address = "/data") {
  if (status.textContent !== text) status.textContent = text;
  status.dataset.state = state;
  if (text) status.href = address;
  else status.removeAttribute("href");
}

function showProgress(jobs) {
  for (const element of document.querySelectorAll("[data-progress]")) {
    const job = jobs[element.dataset.progress];
    if (!job) continue;
    const bar = element.querySelector("progress");
    if (job.count) Object.assign(bar, { max: job.count, value: job.done });
    else bar.removeAttribute("value");
    element.querySelector("span").textContent = job.count ? `${job.task}: ${job.done} of ${job.count}` : job.task;
  }
}

async function look() {
  let isBusy = false;
  try {
    const { state, text, job, stamp, progress } = await ask("/status", {}, { signal: AbortSignal.timeout(15000) });
    isBusy = Object.keys(progress).length > 0;
    if (isBehind(stamp)) await refresh();
    showProgress(progress);
    if (state === "idle" && isWaitingForWork()) tell("behind", "Newer figures show once you save or discard", location.href);
    else tell(state, text, job && `/data/runs/${job}`);
  } catch (refusal) {
    if (refusal.status === 401) tell("signed-out", "Signed out: sign in again", "/sign-in");
    else tell("failed", "No connection. Trying again…", location.href);
  }
  lookIn(isBusy ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
}

function lookIn(milliseconds) {
  clearTimeout(next);
  if (!document.hidden) next = setTimeout(look, milliseconds);
}

if (status) {
  status.addEventListener("click", (event) => {
    if (status.dataset.state !== "signed-out") return;
    event.preventDefault();
    signInAgain().then((didSignIn) => didSignIn && refresh()).then(() => lookIn(0));
  });
  document.addEventListener("visibilitychange", () => lookIn(0));
  lookIn(0);
}
