// On paper the largest lines are open, and the tables are longer. A panel that is open is printed alone.

const PRINTED_ROWS = 35;
let openedForPrint = [];

// The page is not yet laid out for paper when printing starts, so the charts are given their sizes.
function printSize(canvas) {
  const row = canvas.closest(".line-charts");
  if (!row) return [canvas.id === "total-chart" ? 800 : 680, canvas.closest(".low") ? 130 : 190];
  return row.children.length > 2 ? [290, 210] : [400, 170];
}

function fitCharts(forPrint) {
  for (const chart of Object.values(Chart.instances)) {
    chart.options.responsive = !forPrint;
    chart.update();
    chart.resize(...(forPrint ? printSize(chart.canvas) : []));
  }
}

addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll(".card > .line:not([open])")];
  for (const holder of openedForPrint) {
    holder.open = true;
    drawLine(holder);
  }
  for (const listing of listings) listing.showPage(listing.first, PRINTED_ROWS);
  fitCharts(true);
});

addEventListener("afterprint", () => {
  for (const holder of openedForPrint) holder.open = false;
  for (const listing of listings) listing.showPage(listing.first);
  fitCharts(false);
});
