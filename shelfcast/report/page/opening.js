// Opening and closing the panel. Anything with `data-node` opens it, and Back, Escape or its button closes it.

// An open panel has one entry in the browser's history, which holds its node. Closing the panel leaves that entry.
const panelEntry = () => history.state?.node;
let isLeavingEntry = false;
let openedFrom = null;

function rememberPanel() {
  if (isLeavingEntry) return;
  try {
    history[panelEntry() === undefined ? "pushState" : "replaceState"]({ node: shown.node }, "");
  } catch {
    // A mail program's preview may allow no history.
  }
}

function openPanel(node) {
  if (!nodes.units.has(node)) return;
  showPanel(node);
  rememberPanel();
}

// For going on to a section, where a step back would restore the old place on the page.
function leavePanelFor(section) {
  if (panelEntry() !== undefined) history.replaceState(null, "", `#${section}`);
  openedFrom = null;
  panel.close();
  byId(section).scrollIntoView();
}

panel.addEventListener("close", () => {
  if (panel.open) return;
  // The browser returns the focus only to a button that is still there, and a table's rows are made anew.
  const { table, node, place } = openedFrom ?? {};
  const selector = `button[data-node="${node}"]`;
  const opened = table?.tBodies[0].rows[place]?.querySelector(selector) ?? table?.querySelector(selector);
  (opened ?? table?.querySelector("th button"))?.focus({ preventScroll: true });
  if (panelEntry() === undefined || isLeavingEntry) return;
  isLeavingEntry = true;
  history.back();
});

addEventListener("popstate", () => {
  const wasLeaving = isLeavingEntry;
  isLeavingEntry = false;
  if (wasLeaving && panel.open) rememberPanel(); // another was opened in the meantime
  else if (nodes.units.has(panelEntry())) showPanel(panelEntry());
  else panel.close();
});

document.addEventListener("click", ({ target }) => {
  const holder = target.closest("[data-node]");
  if (holder && !panel.open) openedFrom = { table: holder.closest(".listing"), node: holder.dataset.node, place: holder.closest("tr")?.sectionRowIndex };
  if (holder) openPanel(Number(holder.dataset.node));
  else if (target === panel || target === byId("close")) panel.close();
});

if (nodes.units.has(panelEntry())) showPanel(panelEntry());
