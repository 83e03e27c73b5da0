// The plan's table: any level or grouping, with a search, in units or at cost.

const folded = (text) => text.normalize("NFD").replace(/\p{Diacritic}/gu, "").toLowerCase();
const planTable = new Listing(byId("item-table"), 15, { name: (row) => [...nameOf(row), ...tagsOf(row)] });
const planHead = (column) => planTable.table.querySelector(`[data-sort=${column}]`);
const FILTERS = {
  ...Object.fromEntries(Object.keys(TAG_WORDS).map((flag) => [flag, (row) => flagsOf(row).includes(flag)])),
  ...Object.fromEntries([..."ABC"].map((name) => [name, (row) => row.abc_class === name])),
};
const FILTER_WORDS = {
  alert: "With an alert", adjusted: "Adjusted", drivers: "With a lift", launch: "To be launched", new: "New",
  stopped: "Stopped", A: "Class A", B: "Class B", C: "Class C",
};

function showPlan() {
  const [level, flag, query] = [byId("level").value, byId("flag").value, folded(byId("search").value.trim())];
  const words = query.split(/\s+/);
  const matches = (row) => {
    row.text ??= folded(`${row.name} ${row.line ?? ""} ${row.location ?? ""}`);
    return words.every((word) => row.text.includes(word));
  };
  const rows = everyNode.filter((row) =>
    row.level === level && (!flag || FILTERS[flag](row)) && (!shown.within || isWithin(row, shown.within)) && (!query || matches(row)),
  );
  byId("within").hidden = !shown.within;
  byId("within").replaceChildren("In ", element("bdi", "", shortened(shown.within?.name ?? "", 30)), " ✕");
  planHead("line").hidden = !level.startsWith("item");
  planHead("reorder_point").hidden = level !== LOWEST;
  if (planHead("plan_cost")) planHead("plan_cost").hidden = shown.measure === "cost";
  // An item whose name is just what was typed comes first: "7" before "17".
  planTable.show(rows.map((row) => measured(nodes, row.node)), (row) => query && folded(row.name) === query);
}

function browseWithin(sum, level) {
  shown.within = sum.node === TOTAL ? null : sum;
  [byId("level").value, byId("flag").value, byId("search").value] = [level, "", ""];
  panel.close();
  showPlan();
  byId("plan").scrollIntoView();
  byId("search").focus({ preventScroll: true });
}

for (const [flag, words] of Object.entries(FILTER_WORDS)) {
  if (everyNode.some(FILTERS[flag])) byId("flag").add(new Option(words, flag));
}
for (const control of ["search", "flag"]) byId(control).addEventListener("input", showPlan);
for (const [control, event] of [["level", "input"], ["within", "click"]]) {
  byId(control).addEventListener(event, () => {
    shown.within = null;
    showPlan();
  });
}
for (const choice of document.querySelectorAll(".switch input")) {
  choice.addEventListener("change", () => {
    shown.measure = choice.value;
    for (const each of document.querySelectorAll(".switch input")) each.checked = each.value === choice.value;
    for (const words of document.querySelectorAll(".at-cost")) words.hidden = choice.value !== "cost";
    showPlan();
    if (panel.open) openPanel(shown.node);
  });
}
planHead("plan").setAttribute("aria-sort", "descending");
showPlan();
