// The panel of an item or a sum.

const panel = byId("item");
const itemKey = ({ line, name }) => JSON.stringify([line, name]);
const alerted = new Set(alerts.flatMap((alert) => [alert.node, itemKey(alert), ...(alert.parts ?? [])]));
const hasAlert = (row) => alerted.has(row.node) || (row.level === "item" && alerted.has(itemKey(row)));
const PARTS_ALERTS = 3;
const TAG_WORDS = { launch: "launch", new: "new", stopped: "stopped", unsold: "never sold", drivers: "lift", adjusted: "adjusted", alert: "alert" };
const flagsOf = (row) => [...row.tags.split(" ").filter(Boolean), ...(hasAlert(row) ? ["alert"] : [])];
const tagsOf = (row) => flagsOf(row).map((flag) => element("span", `tag ${flag}`, TAG_WORDS[flag]));
const everyNode = [...nodes.units.values()];
const LOWEST = byId("level").lastElementChild.value;

const isWithin = (row, sum) => {
  if (sum.level === "line") return row.line === sum.name;
  if (sum.level === "item") return row.line === sum.line && row.name === sum.name;
  return sum.level === "total" || row[`in${facts.groupings.indexOf(sum.level.slice("group:".length))}`] === sum.node;
};

function showPanel(node) {
  const row = measured(nodes, node);
  const isAnother = !panel.open || shown.node !== node;
  const curves = curvesOf(node);
  shown.node = node;
  if (!panel.open) panel.showModal();
  panel.classList.toggle("has-chart", Boolean(curves));
  showHeading(row);
  // A location that a warehouse supplies gets a transfer, and an order of nothing beside it would mislead.
  const figures = { ...row, order: row.transfer === null ? row.order : null };
  for (const cell of panel.querySelectorAll("dd[data-column]")) {
    cell.textContent = figure(figures, cell.dataset.column);
    cell.parentElement.hidden = figures[cell.dataset.column] === null && cell.dataset.column !== "plan";
  }
  showStock(node, curves);
  showNetwork(row);
  if (curves) {
    drawPlan(byId("item-chart"), curves);
    showPeriods(curves);
    showCauses(curves, row);
  }
  if (isAnother) {
    panel.scrollTop = 0;
    byId("close").focus();
  }
}

function showHeading(row) {
  const above = everyNode.filter((sum) => ["line", "item"].includes(sum.level) && sum.node !== row.node && isWithin(row, sum));
  const crumbs = row.node === TOTAL ? [] : [nodes.units.get(TOTAL), ...above.sort((one, other) => one.node - other.node)];
  const grouping = row.level.startsWith("group:") ? [row.level.slice("group:".length).replaceAll("+", " and ")] : [];
  byId("item-place").replaceChildren(...crumbs.flatMap((sum) => [opener(sum.node, element("bdi", "", sum.name)), " › "]), ...grouping);
  const place = row.location === null ? [] : [" ", element("small", "", "at ", element("bdi", "", row.location))];
  byId("item-name").replaceChildren(element("bdi", "", row.name), ...place, ...tagsOf(row));
  showAlerts(row);
  const level = ["total", "line"].includes(row.level) ? "item" : LOWEST;
  const browse = element("button", "link", row.level === "item" ? "Browse its locations" : "Browse its items");
  browse.addEventListener("click", () => browseWithin(row, level));
  byId("item-parts").replaceChildren(browse);
  byId("item-parts").hidden = row.level === LOWEST;
}

// Its own, and the largest of those on its parts.
function showAlerts(row) {
  const entry = (alert, ...about) => {
    const stake = `${amount(alert.units)} units${alert.value === null ? "" : `, ${amount(alert.value)} at cost`}`;
    return element("li", "", kindTag(alert), " ", ...about, ...withCode(alert.message), " ", element("small", "", `At stake: ${stake}.`), ...idOf(alert));
  };
  const own = alerts.filter((alert) => (alert.node === row.node && !alert.own_name) || alert.parts?.includes(row.node));
  const ofParts = row.level === LOWEST ? [] : alerts.filter((alert) => !own.includes(alert) && isWithin(nodes.units.get(alert.node), row));
  const rest = ofParts.length - PARTS_ALERTS;
  byId("item-alerts").replaceChildren(
    ...own.map((alert) => entry(alert, ...(alert.own_location === null ? [] : ["At ", element("bdi", "", alert.own_location), ": "]))),
    ...ofParts.slice(0, PARTS_ALERTS).map((alert) => entry(alert, ...nameOf(alert), ": ")),
    ...(rest > 0 ? [element("li", "aside", `And ${amount(rest)} smaller.`)] : []),
  );
}

function showPeriods(curves) {
  const past = facts.tabled - facts.horizon;
  const fromTheEnd = (values) => values && [...Array(facts.tabled).fill(null), ...values].slice(-facts.tabled);
  // Beside hundreds, fractions of a unit are noise.
  const isLarge = (values) => Math.max(...values.map(Math.abs)) >= 100;
  const tidy = (value, beside) => (isLarge(beside) ? Math.round(value) : short(value));
  const change = (value) => (value ? signed(value) : "");
  const baseline = curves.baseline ?? curves.forecast ?? curves.planned.slice(-facts.horizon);
  const columns = [
    ["Sales", curves.sales && [...curves.sales.slice(-past), ...Array(facts.horizon).fill(null)]],
    ["Last year", curves.last_year],
    [facts.isBacktest ? "Backtest" : "Previous forecast", curves.previous],
    ["Baseline", fromTheEnd(baseline), amount, curves.baseline || curves.forecast ? "" : "wide"],
    ["Lift", fromTheEnd(curves.lift), change],
    ["Launch, stop", fromTheEnd(curves.lives), change],
    ["Adjustments", fromTheEnd(curves.adjusted), change],
    ["Plan", curves.planned, amount, "planned"],
    ["Revenue", fromTheEnd(curves.plan_revenue), amount, "wide money"],
    ["Cost", fromTheEnd(curves.plan_cost), amount, "wide money"],
    ["Margin", fromTheEnd(curves.plan_margin), amount, "wide money"],
    ["Closing stock", fromTheEnd(curves.stock)],
  ].filter(([, values]) => values);
  const first = facts.periods.length - facts.tabled;
  const remarks = facts.periods.slice(first).map((_, row) => (curves.marks.get(first + row) ?? []).map(({ text }) => text).join("; "));
  const remark = (tag, text) => (remarks.some(Boolean) ? [element(tag, "remark", element("bdi", "", text))] : []);
  const rows = remarks.map((text, row) => {
    const cells = columns.map(([, values, format = amount, more = ""]) =>
      element("td", `number ${more}`, values[row] === null ? "" : format(tidy(values[row], more.includes("money") ? values : curves.planned))),
    );
    return element("tr", row < past ? "past" : "", element("th", "", facts.periodNames[first + row]), ...cells, ...remark("td", text));
  });
  const heads = columns.map(([title, , , more = ""]) => element("th", `number ${more}`, title));
  const head = element("tr", "", element("th", "", facts.grain[0].toUpperCase() + facts.grain.slice(1)), ...heads, ...remark("th", ""));
  byId("item-periods").replaceChildren(element("thead", "", head), element("tbody", "", ...rows));
}

function showCauses({ method, weight, driver, per, effect }, row) {
  const entry = (share, ...words) => element("li", "", element("b", "number", share), element("span", "", ...words));
  const percent = (share) => `${Math.round(100 * share)}%`;
  const methods = (method ?? []).map((name, rank) =>
    entry(percent(weight[rank]), `${facts.methods[name] ?? ""} `, element("code", "", name)),
  );
  const rest = (weight ?? [1]).reduce((left, share) => left - share, 1);
  if (rest > 0.005) methods.push(entry(percent(rest), "Other methods"));
  if (!method && row.level === LOWEST) {
    methods.push(entry("", row.tags.includes("launch") ? "It has no sales yet, so its plan follows other items." : "It is not selling, so its forecast is zero."));
  }
  const effects = (driver ?? []).map((name, rank) => entry(signed(effect[rank], "%"), element("bdi", "", name), " ", element("small", "", per[rank].replace(/^a value of 1(, |$)/, "").replace(/.+/, "($&)"))));
  for (const [list, entries] of [[byId("item-methods"), methods], [byId("item-effects"), effects]]) {
    list.replaceChildren(...entries);
    list.parentElement.hidden = !entries.length;
  }
}

drawPlan(byId("total-chart"), curvesOf(TOTAL), 3 * Math.max(facts.horizon, 8));
