// Start and Data: sending the files that are chosen or dropped, with their progress.

import { showRefusal } from "./forms.js";
import { enhance, isChanged, refresh } from "./page.js";
import { fail } from "./requests.js";

const WATCH_MILLISECONDS = 3000;
const SETTLE_MILLISECONDS = 500;
const zone = () => document.getElementById("drop");
const newId = () => [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
let chosenKind = "";
let begun = null; // an upload whose first files have arrived, which a second try joins

function sendFile(file, upload, kind, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest(); // fetch tells nothing of an upload's progress
    request.open("POST", `/data/uploads/${upload}/files?${new URLSearchParams({ name: file.name, kind })}`);
    request.setRequestHeader("content-type", "application/octet-stream");
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onloadend = () => {
      if (request.status === 200) resolve(request.response);
      else reject(new Error(request.response?.error ?? `${file.name} did not arrive. Check the connection, and that it is a file and not a folder. Then send it again.`));
    };
    request.send(file);
  });
}

async function sendFiles(files, kind) {
  const drop = zone();
  if (!files.length || "unsaved" in drop.dataset) return;
  const progress = drop.querySelector(".progress");
  const bar = Object.assign(progress.querySelector("progress"), { max: files.reduce((sum, file) => sum + file.size, 1), value: 0 });
  const upload = drop.dataset.upload || (begun ??= newId());
  drop.dataset.unsaved = "";
  progress.hidden = false;
  drop.scrollIntoView({ block: "nearest" });
  try {
    const large = files.find((file) => file.size > drop.dataset.most);
    if (large) throw new Error(`${large.name} holds more than the limit of ${drop.dataset.most / 1e9} GB. Split it into several files.`);
    let reply;
    for (const file of files) {
      const before = bar.value;
      progress.querySelector("span").textContent = `Sending ${file.name}`;
      reply = await sendFile(file, upload, kind, (sent) => (bar.value = before + sent));
    }
    begun = null;
    if (!drop.dataset.upload) location.assign(reply.go);
  } catch (error) {
    fail(error);
  }
  progress.hidden = true;
  delete drop.dataset.unsaved;
  if (drop.dataset.upload || begun) refresh();
}

addEventListener("click", ({ target }) => {
  const button = target.closest("#choose, [data-chooses]");
  if (!button) return;
  chosenKind = button.dataset.chooses ?? zone().dataset.kind;
  picker.click();
});

// It lives outside <main>, which may be refreshed while the browser's file dialog is open.
const picker = Object.assign(document.createElement("input"), { type: "file", id: "files", multiple: true, hidden: true });
document.body.append(picker);
picker.addEventListener("change", () => {
  const files = [...picker.files];
  picker.value = "";
  sendFiles(files, chosenKind || zone().dataset.kind);
  chosenKind = "";
});

for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!zone() || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone().classList.toggle("over", name === "dragover");
    if (name === "drop") sendFiles([...event.dataTransfer.files], zone().dataset.kind);
  });
}

// The pause lets the arrow keys pass over choices without sending each.
let settling;
addEventListener("change", ({ target: { form } }) => {
  if (!form?.matches("[data-sends-itself]")) return;
  clearTimeout(settling);
  settling = setTimeout(() => form.requestSubmit(), SETTLE_MILLISECONDS);
});

// A correction that is typed but not applied would otherwise be dropped in silence.
addEventListener("submit", (event) => {
  const changed = (selector) => [...document.querySelectorAll(selector)].find((form) => [...form.elements].some(isChanged));
  if (event.target.id === "load" && changed("[data-sends-itself]")) event.preventDefault();
  const pending = changed("[data-correction]");
  if (!pending || event.target.matches("[data-correction], [action$='/discard']")) return;
  event.preventDefault();
  if (event.target.matches("[data-sends-itself]")) event.target.reset();
  const apply = pending.querySelector("button");
  pending.closest("details")?.toggleAttribute("open", true);
  apply.focus();
  showRefusal(pending, new Error(`These changes are not applied yet. First choose “${apply.textContent}” or “Undo my typing”.`));
}, { capture: true });

// The page hears nothing of a job's new messages, nor of another process's run that fails.
enhance("[data-watch]", (element) => {
  const timer = setInterval(() => (element.isConnected ? refresh() : clearInterval(timer)), WATCH_MILLISECONDS);
});
