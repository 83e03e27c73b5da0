// The alerts and the orders, each with a filter that the first screen's links set.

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
filteredListing("order-table", 15, orders, "supplier", {
  name: (order) => [nameOf(order), order.is_set ? element("span", "tag adjusted", "set by a buyer") : []].flat(),
});
