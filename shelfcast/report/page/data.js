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
const AMOUNTS = ["plan", "order", "position", "target", "transfer", "reorder_point", "safety_stock"];
const CURVES = [
  "sales", "last_year", "previous", "baseline", "lift", "lives", "adjusted", "forecast", "planned", "arrives", "lost",
  "stock", "lower_80", "upper_80", "lower_95", "upper_95",
];

// A node whose series differ in cost has a second row. The others bring unrounded units, which are multiplied out here.
function measured(maps, node, measure = shown.measure) {
  const row = maps.units.get(node);
  if (!row || measure === "units") return row;
  const [own, { cost }] = [maps.cost.get(node), nodes.units.get(node)];
  const atCost = (value) => {
    if (value === null || cost === null) return null;
    return Array.isArray(value) ? value.map(atCost) : value * cost;
  };
  const priced = { ...row, isMoney: true };
  for (const key of [...AMOUNTS, ...CURVES]) if (key in row) priced[key] = own ? own[key] : atCost(row[key]);
  priced.plan_cost = null; // that would repeat the plan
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
// As `packing.rounded` has it: whole numbers from 100 up, and three digits below.
const short = (value) => (value === null ? null : Math.abs(value) >= 100 ? Math.round(value) : Number((Math.round(1e6 * value) / 1e6).toPrecision(3)));
const about = (value) => amount(short(value));
const signed = (value, unit = "") => (value === null ? "–" : `${value > 0 ? "+" : ""}${about(value)}${unit}`);
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const dayName = (day) => (day === null ? "–" : `${Number(day.slice(8))} ${MONTHS[day.slice(5, 7) - 1]} ${day.slice(0, 4)}`);

// A stock's units are shown exactly, as its reason has them. Estimates and money are rounded.
const EXACT = ["position", "target", "order", "transfer", "quantity", "need"];
function figure(row, column) {
  if (["change", "miss"].includes(column)) return signed(row[column], "%");
  return EXACT.includes(column) && !row.isMoney ? amount(row[column]) : about(row[column]);
}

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
