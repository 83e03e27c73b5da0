// The keyboard's shortcuts. None acts while someone types.

const CHORD_MILLISECONDS = 1500;
let chordEnds = 0;

function step(by) {
  const rows = [...document.querySelectorAll("[data-row]")].filter((row) => row.checkVisibility());
  const place = rows.findIndex((row) => row.contains(document.activeElement));
  rows[place < 0 ? 0 : place + by]?.querySelector("a[href], button, input:not([type=hidden]), summary")?.focus();
}

const SHORTCUTS = {
  "/": () => (document.getElementById("q") ?? document.getElementById("find"))?.focus(),
  "?": () => document.getElementById("shortcuts").showModal(),
  j: () => step(1),
  k: () => step(-1),
  g: () => (chordEnds = performance.now() + CHORD_MILLISECONDS),
};

addEventListener("keydown", (event) => {
  const isTyping = event.target.closest("input:not([type=checkbox], [type=radio]), select, textarea, dialog, [contenteditable]");
  if (event.defaultPrevented || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const screen = performance.now() < chordEnds && document.querySelector(`.menu [data-key="${CSS.escape(event.key)}"]`);
  const act = screen ? () => screen.click() : SHORTCUTS[event.key];
  if (!act) return;
  event.preventDefault();
  act();
});
