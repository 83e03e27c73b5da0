// In a panel: what to do about the stock, and why. The words are those of `stock_story.py`.

const stories = rowsOf("stories");
const NAMED_STOCKS = 5;
const itemOf = (row) => (row.level === "item_location" ? everyNode.find((sum) => sum.level === "item" && isWithin(row, sum)) : row);

function storyEntry(story, ...place) {
  return element("li", "", element("b", "", ...place, story.advice), " ", story.reason);
}

const atPlace = (location) => ["At ", element("bdi", "", location), ": "];

// An item with locations tells of its warehouses and its shared stock, and then of its first locations.
function itemEntries(row) {
  const own = stories.filter((story) => story.node === row.node);
  const isInNetwork = networkStocks.some((stock) => stock.node === row.node);
  const parts = isInNetwork ? [] : everyNode.filter((part) => part.level === "item_location" && isWithin(part, row) && part.position !== null);
  const shared = row.target === null ? "For the locations with no stock of their own: " : "";
  const told = parts.sort((one, other) => other.order - one.order).slice(0, NAMED_STOCKS).flatMap((part) =>
    stories.filter((story) => story.node === part.node).map((story) => storyEntry(story, ...atPlace(part.location))),
  );
  const rest = parts.length - told.length;
  return [
    ...own.map((story) => storyEntry(story, ...(story.own_location === null ? [shared] : atPlace(story.own_location)))),
    ...told,
    ...(told.length && rest ? [element("li", "aside", `And ${amount(rest)} more. Browse its locations for them.`)] : []),
  ];
}

function seriesEntries(row) {
  const own = stories.filter((story) => story.node === row.node);
  if (own.length) return own.map((story) => storyEntry(story, ...(story.own_location === null ? [] : atPlace(story.own_location))));
  const shared = stories.find((story) => story.node === itemOf(row)?.node && story.own_location === null);
  return shared && row.target === null ? [storyEntry(shared, "It shares one stock with the item's other locations. For them all: ")] : [];
}

function stockEntries(row) {
  if (!row.level.startsWith("item")) return [];
  const entries = row.level === LOWEST ? seriesEntries(row) : itemEntries(row);
  if (entries.length) return entries;
  // Where some stories did not fit, "no row" could be untrue of a location that shares its item's stock.
  const hasStock = [row, itemOf(row)].some((each) => !each || each.position !== null || each.reorder_point !== null);
  if (hasStock && stories.length < facts.stocks) {
    return [element("li", "aside", ...withCode("To keep this file small, the words on its stock are left to `shelfcast explain`."))];
  }
  if (row.position !== null) return []; // the network's table has its stocks
  return facts.noStockRow ? [element("li", "", facts.noStockRow)] : [];
}

function showStock(node, curves) {
  const entries = [...stockEntries(nodes.units.get(node)), ...transfers.filter((transfer) => transfer.node === node).map(transferEntry)];
  byId("item-orders").replaceChildren(...entries);
  byId("item-stock").hidden = !entries.length && !curves?.stock;
  byId("stock-chart").parentElement.hidden = !curves?.stock;
  if (curves?.stock) drawStock(byId("stock-chart"), curves);
}
