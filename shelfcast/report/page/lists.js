// The alerts, the orders and the transfers, each with a filter that the first screen's links set.

function filteredListing(table, pageRows, rows, key, cells) {
  if (!byId(table)) return;
  const listing = new Listing(byId(table), pageRows, cells);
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

filteredListing("alert-table", 10, alerts, "kind", {
  name: nameOf,
  message: (alert) => [kindTag(alert), " ", ...withCode(alert.message), ...idOf(alert)],
});
const nameIfSet = (row) => [nameOf(row), row.is_set ? element("span", "tag adjusted", "set by a buyer") : []].flat();
filteredListing("order-table", 15, orders, "supplier", { name: nameIfSet });
filteredListing("transfer-table", 15, transfers, "source", { name: nameIfSet });
