"""What a warehouse has shipped between two counts, beyond the transfers that were approved here."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.network.routes import routes_of
from shelfcast.sources.kinds.kind import Known
from shelfcast.sources.kinds.matching.changes import Change, Stock, changes, sold_between


def with_outflows(
    found: list[Change], with_lines: set[Stock], shipping: set[str], rows: pl.DataFrame, known: Known
) -> list[Change]:
    """A source's gain takes in those of the stocks below it, unless their own approved lines account for them.

    One that this count lacks is taken to have got what it sold. But where a source is `shipping` by approved transfers,
    it has sent nothing else to a stock that is counted apart.
    """
    if not found or not len(known.places) or known.series is None or known.panel is None:
        return found
    sold_at = known.series.filter(pl.col("item").is_in([each.item for each in found])).select(SERIES_KEYS)
    routes, supplied = routes_of(sold_at, known.locations, known.items), defaultdict[Stock, list[Stock]](list)
    stocks = routes.keys.select("item", "location").rows()
    for stock, source in zip(stocks, routes.source, strict=True):
        if source != NO_ROW and stock not in with_lines:
            supplied[stocks[source]].append(stock)

    def below(stock: Stock) -> Iterator[Stock]:
        for each in supplied.get(stock, ()):
            yield from (each, *below(each))

    pairs = [(each, stock) for each in found if each.gain is not None for stock in below(each[:2])]
    gains = {each[:2]: each.gain for each in changes(list({stock for _, stock in pairs}), rows, known)}
    earlier = known.source("stock")
    apart = set() if earlier is None or not pairs else set(earlier.select("item", "location").rows())
    outflow, unseen = defaultdict[Stock, float](float), []
    for source, stock in pairs:
        if (gain := gains.get(stock)) is not None:
            outflow[source[:2]] += gain
        elif stock not in apart or source.location not in shipping:
            unseen.append((*stock, source.location, source.day_before, source.day))
    if unseen:
        spans = pl.DataFrame(unseen, ["item", "location", "source", "date_was", "date"], orient="row")
        sold = sold_between(spans.with_columns(on_hand_was=1.0, on_hand=1.0), known.panel)
        for (item, _, location, *_), units in zip(unseen, sold, strict=True):
            outflow[item, location] += units
    return [
        each if each.gain is None else each._replace(gain=each.gain + max(outflow[each[:2]], 0.0)) for each in found
    ]
