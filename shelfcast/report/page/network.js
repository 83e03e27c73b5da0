// In a panel: the item's stock at each location of its network. One location at a time shows its reasons and its course.

const networkStocks = rowsOf("network");
const networkChart = element("div", "chart low", Object.assign(element("canvas", ""), { id: "network-chart", role: "img", ariaLabel: "Projected stock" }));

function transferEntry(transfer) {
  const ends = ["from ", element("bdi", "", transfer.source), " to ", element("bdi", "", transfer.location)];
  return element("li", "", element("b", "", `Send ${amount(transfer.quantity)} `, ...ends, `, due ${dayName(transfer.arrives)}. `), transfer.reason ?? "");
}

// Only a transfer from a surplus has a reason of its own.
function detailOf(stock, item) {
  const gifts = transfers.filter((each) => each.reason && itemKey(each) === itemKey(item) && [each.source, each.location].includes(stock.location));
  const name = element("bdi", "", stock.location);
  const more = stock.stock ? [element("h3", "", "Projected stock at ", name), networkChart]
    : nodes.units.has(stock.own_node) && stock.own_node !== shown.node ? [opener(stock.own_node, "The plan and the projected stock at ", name)] : [];
  const cell = element("td", "", element("ul", "", element("li", "", stock.reason), ...gifts.map(transferEntry)), ...more);
  cell.colSpan = [...byId("item-network").querySelectorAll("thead th")].filter((head) => head.offsetParent).length;
  return element("tr", "detail", cell);
}

function showNetwork(row) {
  const item = itemOf(row);
  const stocks = networkStocks.filter((stock) => stock.node === item?.node);
  const body = byId("item-network").querySelector("tbody");
  byId("item-network").hidden = !stocks.length;
  byId("item-everywhere").hidden = !stocks.length || item !== row;
  const rowOf = (stock) => {
    const toggle = element("button", "link", element("bdi", "", shortened(stock.location ?? "All others", 40)));
    toggle.ariaExpanded = false;
    const figures = ["on_hand", "cover", "on_order", "incoming", "outgoing"].map((name) => element("td", "number", amount(stock[name])));
    const made = element("tr", stock.own_node === row.node ? "own" : "", element("th", "", toggle), element("td", "wide", element("bdi", "", stock.source ?? "A supplier")), ...figures);
    toggle.addEventListener("click", () => {
      const opens = toggle.ariaExpanded === "false";
      body.querySelector(".detail")?.remove();
      for (const each of body.querySelectorAll("[aria-expanded]")) each.ariaExpanded = opens && each === toggle;
      if (opens) made.after(detailOf(stock, item));
      if (opens && stock.stock) drawStock(networkChart.firstChild, stock);
    });
    return made;
  };
  body.replaceChildren(...stocks.map(rowOf));
  const rest = (stocks[0]?.stocks ?? 0) - stocks.length;
  byId("network-rest").replaceChildren(...(rest ? withCode(`To keep this file small, ${amount(rest)} more are left to \`shelfcast explain\`.`) : []));
  if (row.level === "item" && stocks[0]?.stock) body.querySelector("button").click();
}
