// The report's numbers, and the helpers that put them on the page. Users' text is only ever set as text.

const byId = (id) => document.getElementById(id);
const embedded = (name) => JSON.parse(byId(`${name}-data`).textContent);

function unpacked(column, count) {
  if (Array.isArray(column)) return column;
  if (column.codes) {
    const named = (code) => (Array.isArray(code) ? code.map(named) : (column.names[code] ?? null));
    return column.codes.map(named);
  }
  const values = Array(count).fill(null);
  unpacked(column.values).forEach((value, place) => (values[column.at[place]] = value));
  return values;
}

function rowsOf(name) {
  const { rows: count, ...packed } = embedded(name);
  const columns = Object.entries(packed).map(([title, column]) => [title, unpacked(column, count)]);
  return Array.from({ length: count }, (_, index) => {
    const row = {};
    for (const [title, values] of columns) row[title] = values[index];
    return row;
  });
}

function byNode(name) {
  const maps = { units: new Map(), cost: new Map() };
  for (const row of rowsOf(name)) maps[row.at_cost ? "cost" : "units"].set(row.node, row);
  return maps;
}

const facts = embedded("facts");
const ORIGIN = facts.periods.length - facts.horizon - 1;
const TOTAL = 0;
const [nodes, panels] = [byNode("table"), byNode("charts")];
const withNames = (name) => rowsOf(name).flatMap((row) => {
  const node = nodes.units.get(row.node);
  return node ? [{ ...row, name: row.own_name ?? node.name, line: node.line, location: row.own_location ?? node.location }] : [];
});
const [alerts, orders, transfers] = ["alerts", "orders", "transfers"].map(withNames);

// What the page shows: "units" or "cost".
const shown = { measure: "units" };
const AMOUNTS = ["plan", "order", "position", "target", "reorder_point", "safety_stock"];
const CURVES = [
  "sales", "last_year", "previous", "baseline", "lift", "lives", "adjusted", "forecast", "planned", "arrives", "lost",
  "stock", "lower_80", "upper_80", "lower_95", "upper_95",
];

// A node whose series differ in cost has a second row. The others are multiplied out here.
function measured(maps, node, measure = shown.measure) {
  const row = maps.units.get(node);
  if (!row || measure === "units") return row;
  const [own, { cost }] = [maps.cost.get(node), nodes.units.get(node)];
  const atCost = (value) => {
    if (value === null || cost === null) return null;
    if (Array.isArray(value)) return value.map(atCost);
    return Math.abs(value * cost) >= 100 ? Math.round(value * cost) : Number((value * cost).toPrecision(3));
  };
  const priced = { ...row };
  for (const key of [...AMOUNTS, ...CURVES]) if (key in row) priced[key] = own ? own[key] : atCost(row[key]);
  // The plan's cost is known exactly, and is then not shown a second time.
  if (Array.isArray(row.plan_cost)) priced.planned = [...priced.planned.slice(0, -facts.horizon), ...row.plan_cost];
  else if ("plan" in row) priced.plan = row.plan_cost ?? priced.plan;
  priced.plan_cost = null;
  return own && "miss" in own ? { ...priced, change: own.change, miss: own.miss } : priced;
}

const MARK_WORDS = { one_off: "One-off", left_out: "Out of stock or ignored", adjustment: "Adjusted" };

function curvesOf(node, measure) {
  const curves = measured(panels, node, measure);
  if (!curves?.planned) return null;
  const marks = new Map();
  curves.marked?.forEach((place, index) => {
    const [, kind, detail] = curves.mark[index].match(/^(\w+):(.*)$/s);
    const text = [MARK_WORDS[kind], detail].filter(Boolean).join(": ");
    marks.set(place, [...(marks.get(place) ?? []), { kind, text }]);
  });
  return { ...curves, marks };
}

const numberFormat = new Intl.NumberFormat("en", { maximumFractionDigits: 6 });
const shortFormat = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const amount = (value) => (value === null ? "–" : numberFormat.format(value + 0).replace("-", "−"));
const signed = (value, unit = "") => (value === null ? "–" : `${value > 0 ? "+" : ""}${amount(value)}${unit}`);
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const figure = (row, column) => (["change", "miss"].includes(column) ? signed(row[column], "%") : amount(row[column]));

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Messages put commands and columns between backticks.
const withCode = (text) => text.split(/`([^`]+)`/).map((part, place) => (place % 2 ? element("code", "", part) : part));
const kindTag = ({ kind }) => element("span", `tag ${kind}`, facts.kinds[kind]);
const idOf = ({ id }) => (id === null ? [] : [" ", element("code", "id", id)]);

function opener(node, ...children) {
  const button = element("button", "link", ...children);
  button.dataset.node = node;
  return button;
}
