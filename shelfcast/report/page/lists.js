// The alerts, the orders and the transfers, each with a filter that the first screen's links set.

function filteredListing(table, pageRows, rows, key, cells, measures) {
  if (!byId(table)) return;
  const filter = () => (byId(key).value ? `Only the ${key} “${facts.kinds[key === "kind" && byId(key).value] ?? byId(key).value}”.` : `All ${key}s.`);
  const listing = new Listing(byId(table), { pageRows, cells, describe: (listed) => [filter(), measures(listed)] });
  const show = () => listing.show(rows.filter((row) => !byId(key).value || row[key] === byId(key).value));
  byId(key).addEventListener("input", show);
  for (const link of document.querySelectorAll(`#overview a[href="#${byId(table).closest("section").id}"]`)) {
    link.addEventListener("click", () => {
      byId(key).value = link.dataset[key] ?? "";
      show();
    });
  }
  show();
}

const sumOf = (rows, column) => rows.reduce((sum, row) => sum + (row[column] ?? 0), 0);
const inUnits = (rows) => `Quantities are units, ${about(sumOf(rows, "quantity"))} in all.`;
const hasValues = (rows) => rows.some((row) => row.value !== null);
const AT_COST = "“At cost” is money";
const nameIfSet = (row) => [nameOf(row, false), row.is_set ? element("span", "tag adjusted", "set by a buyer") : []].flat();
const alertCells = { name: nameOf, message: (alert) => [kindTag(alert), " ", ...withCode(alert.message), ...idOf(alert)] };

filteredListing("alert-table", 10, alerts, "kind", alertCells, (rows) => `The figures are what is at stake.${hasValues(rows) ? ` ${AT_COST}.` : ""}`);
filteredListing("order-table", 15, orders, "supplier", { name: nameIfSet }, (rows) =>
  inUnits(rows) + (hasValues(rows) ? ` ${AT_COST}, ${about(sumOf(rows, "value"))} in all.` : ""),
);
filteredListing("transfer-table", 15, transfers, "source", { name: nameIfSet }, inUnits);
