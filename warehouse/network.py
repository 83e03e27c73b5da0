"""An item's stock across a network, as `explain` and the report show it."""

NETWORK_STOCKS = """
    WITH moved AS (FROM transfers WHERE origin = $origin),
    sent AS (SELECT line, item, source AS location, sum(quantity) AS outgoing FROM moved GROUP BY ALL),
    got AS (SELECT line, item, location, sum(quantity) AS incoming FROM moved GROUP BY ALL),
    stocks AS (FROM stock_targets WHERE origin = $origin),
    sources AS (SELECT line, item, source AS location, count(*) AS supplied FROM stocks GROUP BY ALL),
    joined AS (
        SELECT line, item, location, source, on_hand, cover_days, on_order, to_ship, reason,
            coalesce(incoming, 0) + if(source IS NULL, quantity, 0) AS incoming, coalesce(outgoing, 0) AS outgoing,
            coalesce(supplied, 0) AS supplied
        FROM stocks LEFT JOIN sent USING (line, item, location) LEFT JOIN got USING (line, item, location)
        LEFT JOIN sources USING (line, item, location)
    )
    SELECT *, row_number() OVER (
        PARTITION BY line, item ORDER BY supplied = 0, source IS NOT NULL, incoming + outgoing DESC, location
    ) AS place
    FROM joined QUALIFY max(supplied + outgoing + to_ship) OVER (PARTITION BY line, item) > 0
"""
"""For `$origin`: the stocks of the items that move between locations. By `place`, the sources come first."""
