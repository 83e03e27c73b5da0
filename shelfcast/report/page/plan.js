// The plan's table: any level or grouping, with a search, in units or at cost.

const folded = (text) => text.normalize("NFD").replace(/\p{Diacritic}/gu, "").toLowerCase();
const planTable = new Listing(byId("item-table"), {
  pageRows: 15,
  printedRows: 500, // a whole catalogue's plan belongs in the workbook
  cells: { name: (row) => [...nameOf(row, false), ...tagsOf(row)] },
  describe: describePlan,
});
const levelNames = new Map([...byId("level").options].map((option) => [option.value, option.text]));
const planHead = (column) => planTable.table.querySelector(`[data-sort=${column}]`);
const FILTERS = {
  ...Object.fromEntries(Object.keys(TAG_WORDS).map((flag) => [flag, (row) => flagsOf(row).includes(flag)])),
  ...Object.fromEntries([..."ABC"].map((name) => [name, (row) => row.abc_class === name])),
};
const FILTER_WORDS = {
  alert: "With an alert", adjusted: "Adjusted", drivers: "With a lift", launch: "To be launched", new: "New",
  stopped: "Stopped", A: "Class A", B: "Class B", C: "Class C",
};

function describePlan() {
  const [flag, query] = [byId("flag").value, byId("search").value.trim()];
  return [
    `${levelNames.get(shown.level)}${shown.within ? `, in ${shown.within.name}` : ""}.`,
    ...(query ? [`Only those that match “${query}”.`] : []),
    ...(flag ? [`Filter: “${FILTER_WORDS[flag]}”.`] : []),
    shown.measure === "cost" ? "Amounts are money: units at their cost." : `Amounts are units${planHead("plan_revenue") ? ", except revenue, cost and margin, which are money" : ""}.`,
  ];
}

// A search looks at every level, since a location's name is in no item's row. These lead to the other levels that match.
function showElsewhere(counts, chosen) {
  const links = [...levelNames].filter(([level]) => level !== shown.level && counts.has(level)).flatMap(([level, name]) => {
    const link = element("button", "link", `${name} (${amount(counts.get(level))})`);
    link.addEventListener("click", () => {
      byId("level").value = level;
      showPlan();
      byId("level").focus();
    });
    return [" ", link];
  });
  const moved = shown.level === chosen ? [] : [`Nothing under “${levelNames.get(chosen)}” matches, so these are “${levelNames.get(shown.level)}”. `];
  byId("elsewhere").replaceChildren(...moved, ...(links.length ? ["Also found:", ...links] : []));
}

function showPlan() {
  const [chosen, flag, query] = [byId("level").value, byId("flag").value, folded(byId("search").value.trim())];
  const words = query.split(/\s+/);
  const matches = (row) => {
    row.text ??= folded(`${row.name} ${row.line ?? ""} ${row.location ?? ""}`);
    return words.every((word) => row.text.includes(word));
  };
  const found = everyNode.filter((row) =>
    (query ? matches(row) : row.level === chosen) && (!flag || FILTERS[flag](row)) && (!shown.within || isWithin(row, shown.within)),
  );
  const counts = new Map();
  for (const row of found) counts.set(row.level, (counts.get(row.level) ?? 0) + 1);
  const level = (shown.level = [chosen, "item", LOWEST, ...levelNames.keys()].find((each) => counts.has(each)) ?? chosen);
  const rows = found.filter((row) => row.level === level);
  showElsewhere(counts, chosen);
  byId("within").hidden = !shown.within;
  byId("within").replaceChildren("In ", element("bdi", "", shortened(shown.within?.name ?? "", 30)), " ✕");
  const isHidden = {
    line: !level.startsWith("item"), location: level !== "item_location", reorder_point: level !== LOWEST,
    transfer: level !== LOWEST, plan_cost: shown.measure === "cost",
  };
  for (const head of planTable.heads) head.hidden = isHidden[head.dataset.sort] ?? false;
  if (planTable.table.querySelector("[aria-sort][hidden]")) {
    for (const head of planTable.heads) head.ariaSort = head.dataset.sort === "plan" ? "descending" : null;
  }
  // A row whose name or location is just what was typed comes first: "7" before "17".
  planTable.show(rows.map((row) => measured(nodes, row.node)), (row) => query && [row.name, row.location ?? ""].map(folded).includes(query));
}

function browseWithin(sum, level) {
  shown.within = sum.node === TOTAL ? null : sum;
  [byId("level").value, byId("flag").value, byId("search").value] = [level, "", ""];
  showPlan();
  leavePanelFor("plan");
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
    byId("level").focus();
  });
}
for (const choice of document.querySelectorAll(".switch input")) {
  choice.addEventListener("change", () => {
    shown.measure = choice.value;
    for (const each of document.querySelectorAll(".switch input")) each.checked = each.value === choice.value;
    for (const words of document.querySelectorAll(".at-cost")) words.hidden = choice.value !== "cost";
    const { first } = planTable;
    showPlan();
    planTable.showPage(first);
    if (panel.open) showPanel(shown.node);
  });
}
planHead("plan").setAttribute("aria-sort", "descending");
showPlan();
