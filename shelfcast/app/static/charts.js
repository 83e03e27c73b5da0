// Draws what charts.py describes, with Chart.js, in the page's own colours.

import { enhance } from "./page.js";

const STYLES = {
  sales: { colour: "--ink", borderWidth: 1.5, order: 2 },
  plan: { colour: "--accent", borderWidth: 2.25, order: 1 },
  draft: { colour: "--mark", borderWidth: 2.25, order: 0 },
  forecast: { colour: "--accent", alpha: 0.6, borderWidth: 1.5, borderDash: [4, 3], order: 2 },
  "last-year": { colour: "--soft", alpha: 0.6, borderWidth: 1.25, order: 3 },
  band: { colour: "--accent", alpha: 0.13, borderWidth: 0, pointHoverRadius: 0, fill: "+1", order: 4 },
  mark: { colour: "--mark", showLine: false, pointRadius: 3.5, pointStyle: "triangle", order: 0 },
  "good-bar": { colour: "--good", alpha: 0.45, type: "bar", maxBarThickness: 26, order: 3 },
  "bad-bar": { colour: "--bad", alpha: 0.8, type: "bar", maxBarThickness: 26, order: 3 },
  "plain-bar": { colour: "--soft", alpha: 0.35, type: "bar", maxBarThickness: 26, order: 3 },
};
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const drawn = new Map();
let library;

/** As the server writes an amount. */
export const amount = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

function colourOf(variable, alpha = 1) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(${variable})`;
  const [red, green, blue] = getComputedStyle(probe).color.match(/[\d.]+/g);
  probe.remove();
  return `rgba(${red}, ${green}, ${blue}, ${alpha})`;
}

function datasetsOf(curve) {
  const { colour, alpha, ...style } = STYLES[curve.style];
  const isAlone = ({ dataIndex: at }) => (curve.values[at - 1] ?? null) === null && (curve.values[at + 1] ?? null) === null;
  const own = {
    curve, label: curve.label, data: curve.values, borderColor: colourOf(colour, alpha), backgroundColor: colourOf(colour, alpha),
    borderJoinStyle: "round", pointRadius: (point) => (isAlone(point) ? 2 : 0), ...style,
  };
  return curve.lower ? [own, { data: curve.lower, borderWidth: 0, pointRadius: 0, pointHoverRadius: 0 }] : [own];
}

/** Shades the periods to come. */
const shading = (ahead) => ({
  id: "ahead",
  beforeDraw({ ctx, chartArea: { top, right, height }, scales }) {
    if (!ahead) return;
    const left = scales.x.getPixelForValue(ahead - 1);
    ctx.save();
    ctx.fillStyle = colourOf("--soft", 0.06);
    ctx.fillRect(left, top, right - left, height);
    ctx.restore();
  },
});

function tooltipLine({ dataset: { curve }, dataIndex: at, raw }) {
  return curve.notes?.[at] ?? `${curve.label}: ${curve.lower ? `${amount(curve.lower[at])} to ` : ""}${amount(raw)}`;
}

/** Draws into the element's canvas, in place of what was there. */
export async function drawChart(element, spec) {
  await (library ??= new Promise((onload) => document.head.append(Object.assign(document.createElement("script"), { src: "/chart.js", onload }))));
  for (const [each, { chart }] of drawn) {
    if (each === element || !each.isConnected) {
      chart.destroy();
      drawn.delete(each);
    }
  }
  if (!element.isConnected) return;
  Object.assign(Chart.defaults, { color: colourOf("--soft") });
  Object.assign(Chart.defaults.font, { family: getComputedStyle(document.body).fontFamily, size: 11 });
  const datasets = spec.curves.flatMap(datasetsOf);
  const inOrder = (one, other) => one.datasetIndex - other.datasetIndex;
  const options = {
    animation: false,
    maintainAspectRatio: false,
    interaction: { mode: "index", intersect: false },
    scales: {
      x: { offset: datasets.some((each) => each.type === "bar"), grid: { display: false }, border: { color: colourOf("--edge") }, ticks: { maxRotation: 0, autoSkipPadding: 36 } },
      y: { beginAtZero: true, border: { display: false }, grid: { color: colourOf("--rule") }, ticks: { maxTicksLimit: 6, callback: (value) => SHORT.format(value) } },
    },
    plugins: {
      legend: { position: "bottom", onClick: null, labels: { boxWidth: 7, boxHeight: 7, usePointStyle: true, filter: (entry) => entry.text, sort: inOrder } },
      tooltip: {
        filter: ({ dataset: { curve }, dataIndex, raw }) => curve && raw != null && dataIndex !== curve.joined,
        itemSort: inOrder,
        callbacks: { label: tooltipLine },
      },
    },
  };
  const config = { type: "line", data: { labels: spec.labels, datasets }, options, plugins: [shading(spec.ahead)] };
  drawn.set(element, { spec, chart: new Chart(element.querySelector("canvas"), config) });
}

const redraw = () => [...drawn].forEach(([element, { spec }]) => drawChart(element, spec));
addEventListener("themechange", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
enhance("[data-chart]", (element) => drawChart(element, JSON.parse(element.dataset.chart)));
