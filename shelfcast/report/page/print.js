// On paper the largest lines are open, and the lists are whole. A panel that is open is printed alone.

let openedForPrint = [];
let focusedRow = null;

// The page is not yet laid out for paper when printing starts, so the charts are given their sizes.
function printSize(canvas) {
  const row = canvas.closest(".line-charts");
  if (!row) return [canvas.id === "total-chart" ? 800 : 680, canvas.closest(".low") ? 130 : 190];
  return row.children.length > 2 ? [290, 210] : [400, 170];
}

function fitCharts(forPrint) {
  inks.onPaper = forPrint;
  for (const chart of Object.values(Chart.instances)) {
    chart.options.responsive = !forPrint;
    repaint(chart);
    chart.resize(...(forPrint ? printSize(chart.canvas) : []));
  }
}

addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll(":is(.card > .line, details.card):not([open])")];
  for (const holder of openedForPrint) {
    holder.open = true;
    if (holder.matches(".line")) drawLine(holder);
  }
  const row = document.activeElement.closest(".listing tbody tr");
  focusedRow = row && { body: row.parentElement, place: row.sectionRowIndex };
  for (const listing of listings) listing.showAll();
  fitCharts(true);
});

addEventListener("afterprint", () => {
  for (const holder of openedForPrint) holder.open = false;
  for (const listing of listings) listing.showPage(listing.first);
  focusedRow?.body.rows[focusedRow.place]?.querySelector("button")?.focus({ preventScroll: true });
  document.querySelector(".printed-alone")?.classList.remove("printed-alone");
  fitCharts(false);
});

for (const button of document.querySelectorAll(".print-list")) {
  button.addEventListener("click", () => {
    button.closest("section").classList.add("printed-alone");
    print();
  });
}
