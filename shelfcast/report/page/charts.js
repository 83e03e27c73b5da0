// The kinds of chart: a plan, a stock, a line's shares, and a season.

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
const inks = { onPaper: false };
const themed = (light, dark) => () => (darkScheme.matches && !inks.onPaper ? dark : light);
const INK = themed("#26364a", "#dbe3ee");
const ACCENT = themed("#1668c7", "#5fa8ff");
const SOFT = themed("#5b6878", "#9aa8ba");
const GRID = "#8494aa30";
const SHARE_COLOURS = ["#2f6fb7", "#e59b3a", "#3f9d87", "#c4607e", "#8474c4", "#86b8e0"];
const MARK_STYLES = {
  driver: ["Promotion or event", "triangle", "#e08a12"],
  one_off: ["One-off", "rectRot", "#b83b7a"],
  left_out: ["Out of stock or ignored", "rect", "#d9603b"],
  adjustment: ["Adjusted", "circle", "#17805a"],
};
const UNITS = ["day", "month", "quarter", "year"];
const SEASON_NAMES = {
  4: ["Q1", "Q2", "Q3", "Q4"],
  7: ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
  12: MONTHS,
};

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: SOFT(), borderColor: GRID });
Object.assign(Chart.defaults.interaction, { mode: "index", intersect: false });
Object.assign(Chart.defaults.elements.point, { radius: 0, hoverRadius: 3 });
Object.assign(Chart.defaults.font, { family: getComputedStyle(document.body).fontFamily, size: 11 });
Object.assign(Chart.defaults.plugins.legend, { position: "bottom", onClick: null });
Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 8, boxHeight: 8, padding: 10, usePointStyle: true });
Chart.defaults.devicePixelRatio = Math.max(2, devicePixelRatio); // sharp on paper too

// After a change of colour scheme, and before and after printing, which is always light.
function repaint(chart) {
  const { scales, plugins } = chart.options;
  Chart.defaults.color = scales.x.ticks.color = scales.y.ticks.color = plugins.legend.labels.color = SOFT();
  chart.update();
}
darkScheme.addEventListener("change", () => Object.values(Chart.instances).forEach(repaint));

function draw(canvas, type, labels, datasets, options) {
  Chart.getChart(canvas)?.destroy();
  new Chart(canvas, { type, data: { labels, datasets }, options });
}

function timeAxis(periods) {
  if (facts.isLabelled) {
    const callback = (at) => facts.periodNames[at];
    return { type: "category", min: periods[0], grid: { drawOnChartArea: false }, ticks: { maxRotation: 0, autoSkipPadding: 28, callback } };
  }
  const days = (Date.parse(periods.at(-1)) - Date.parse(periods[0])) / 86400000;
  const unit = days > 1300 ? "year" : days > 500 ? "quarter" : days > 90 ? "month" : "day";
  return {
    type: "time",
    min: periods[0],
    time: {
      unit: UNITS[Math.max(UNITS.indexOf(unit), UNITS.indexOf(facts.grain))],
      displayFormats: { day: "d MMM", quarter: facts.grain === "quarter" ? "QQQ yyyy" : "MMM yyyy" },
    },
    grid: { drawOnChartArea: false },
    ticks: { maxRotation: 0, autoSkipPadding: 28 },
  };
}

const valueAxis = (label, more) => ({
  beginAtZero: true,
  border: { display: false },
  grid: { color: GRID },
  ticks: { maxTicksLimit: 6, callback: label },
  ...more,
});

const periodTitle = ([point]) => facts.periodNames[point.dataIndex];

const line = (label, data, colour, borderWidth, more) => (
  { label, data, borderColor: colour, backgroundColor: colour, borderWidth, borderJoinStyle: "round", ...more }
);

function markPoints(curves, values) {
  return Object.entries(MARK_STYLES).flatMap(([kind, [label, pointStyle, colour]]) => {
    const data = values.map((value, place) => (curves.marks.get(place)?.some((mark) => mark.kind === kind) ? value : null));
    const count = data.filter((value) => value !== null).length;
    const pointRadius = count > 30 ? 3 : 4.5;
    return count ? [line(label, data, colour, 0, { showLine: false, pointStyle, pointRadius, isMark: true })] : [];
  });
}

function drawPlan(canvas, curves, pastPeriods = Infinity) {
  const sales = curves.sales ?? Array(ORIGIN + 1).fill(null);
  // Every curve starts from the last sales, so that even a horizon of one period shows as a line and a band.
  const start = sales[ORIGIN] === null ? null : Math.max(0, sales[ORIGIN]);
  const ahead = (values, first = start) => [...Array(ORIGIN).fill(null), first, ...values.slice(-facts.horizon)];
  const band = (level, backgroundColor) => !curves[`upper_${level}`] ? [] : [
    { label: `${level}% interval`, data: ahead(curves[`upper_${level}`]), fill: "+1", backgroundColor, borderWidth: 0 },
    { data: ahead(curves[`lower_${level}`]), borderWidth: 0 },
  ];
  const datasets = [
    line("Sales", sales, INK, 1.5, { isPast: true, order: 1 }),
    line("Plan", ahead(curves.planned), ACCENT, 2.25, { order: 1 }),
    ...(curves.forecast ? [line("Forecast", ahead(curves.forecast), "#6aa3e6", 1.5, { borderDash: [4, 3], order: 2 })] : []),
    ...(curves.last_year ? [line("Last year", ahead(curves.last_year, null), "#98a3b1", 1.25, { order: 2 })] : []),
    ...markPoints(curves, [...sales, ...curves.planned.slice(-facts.horizon)]),
    ...[...band(80, "#3884dd48"), ...band(95, "#3884dd22")].map((each) => ({ ...each, order: 3 })),
  ];
  const label = ({ dataset, datasetIndex, dataIndex, raw }) => {
    const lower = dataset.fill ? `${about(datasets[datasetIndex + 1].data[dataIndex])} to ` : "";
    return `${dataset.label}: ${lower}${about(raw)}`;
  };
  const filter = ({ dataset, dataIndex, raw }) =>
    dataset.label && raw !== null && !dataset.isMark && (dataset.isPast || dataIndex > ORIGIN);
  const footer = ([point]) => (curves.marks.get(point?.dataIndex) ?? []).map((mark) => shortened(mark.text, 60));
  const byPlace = (one, other) => one.datasetIndex - other.datasetIndex;
  draw(canvas, "line", facts.periods, datasets, {
    scales: {
      x: timeAxis(facts.periods.slice(Math.max(0, ORIGIN + 1 - pastPeriods))),
      y: valueAxis((value) => shortFormat.format(value)),
    },
    plugins: {
      legend: { labels: { filter: (entry) => entry.text, sort: byPlace } },
      tooltip: { filter, itemSort: byPlace, callbacks: { title: (points) => points.length ? periodTitle(points) : "", label, footer } },
    },
  });
}

function drawStock(canvas, curves) {
  const bars = (label, data, backgroundColor) => (data ? [{ label, data, backgroundColor, maxBarThickness: 28 }] : []);
  const datasets = [
    line("Closing stock", curves.stock, INK, 1.75, { type: "line", pointRadius: 2 }),
    ...bars("Arrives", curves.arrives, "#9fd0b9"),
    ...bars("Short", curves.lost, "#d9603b"),
  ];
  draw(canvas, "bar", facts.periodNames.slice(-facts.horizon), datasets, {
    scales: {
      x: { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 16 } },
      y: valueAxis((value) => shortFormat.format(value)),
    },
    plugins: { tooltip: { callbacks: { label: ({ dataset, raw }) => `${dataset.label}: ${about(raw)}` } } },
  });
}

function drawShares(canvas, items) {
  const periods = facts.periods.slice(0, items[0].shares.length);
  const area = (label, data, backgroundColor) => ({ label, data, backgroundColor, fill: "stack", borderWidth: 0 });
  const datasets = items.map(({ item, shares }, rank) => area(shortened(item, 24), shares, SHARE_COLOURS[rank]));
  const highest = Math.max(...periods.map((_, period) => items.reduce((sum, { shares }) => sum + shares[period], 0)));
  const shareAxis = valueAxis((share) => `${amount(share)}%`, { stacked: true, max: highest > 80 ? 100 : undefined });
  const label = ({ dataset, raw }) => `${dataset.label}: ${Number(raw).toFixed(1)}%`;
  draw(canvas, "line", periods, datasets, {
    spanGaps: true,
    scales: { x: timeAxis(periods), y: shareAxis },
    plugins: { tooltip: { callbacks: { title: periodTitle, label } } },
  });
}

function drawSeason(canvas, { lifts }) {
  const numbered = (letter) => lifts.map((_, season) => `${letter}${season + 1}`);
  const labels = facts.grain.endsWith("period") ? numbered("P") : (SEASON_NAMES[lifts.length] ?? numbered("W"));
  const backgroundColor = lifts.map((lift) => (lift < 0 ? "#9db4cf" : "#2f7ad4"));
  draw(canvas, "bar", labels, [{ data: lifts, backgroundColor }], {
    scales: {
      x: { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 6 } },
      y: valueAxis((lift) => signed(lift, "%"), { suggestedMin: -10, suggestedMax: 10 }),
    },
    plugins: { legend: { display: false }, tooltip: { callbacks: { label: ({ raw }) => signed(raw, "%") } } },
  });
}
