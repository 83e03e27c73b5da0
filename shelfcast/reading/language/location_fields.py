"""The fields of the locations file, and the item file's source."""

from shelfcast.reading.language.titles import Field, listed

NAME = Field("location", listed("destination, to location, ship to, to, name, code, id, no, number, node, facility"))
"""In a list of locations, where no title says location."""
SOURCE = Field(
    "source",
    listed("""
        source location, source warehouse, source dc, source site, supply source, supplied by, supplied from,
        supplying location, supplying warehouse, supplying plant, supplying site, supplying dc, supply location,
        supply warehouse, replenished from, replenished by, replenish from, replenishment source, resupply from,
        sourced from, served by, ship from, ships from, from location, from warehouse, transfer from,
        transfer from code, lieferwerk, bezugsquelle, beliefert von
    """),
)
SOURCE_OF_LOCATION = Field("source", (*SOURCE.titles, *listed("parent, parent location, parent warehouse, from")))
WAREHOUSE = Field(
    "source",
    listed("""
        warehouse, dc, distribution centre, distribution center, depot, hub, main warehouse, default warehouse,
        zentrallager, lager, entrepôt, almacén, supplier
    """),
)
"""Beside another column that names the location, it is the source."""
TRANSIT_TITLES = listed("transit, transit time, transfer time, shipping time, transport time, transportzeit")
"""A lead time's further titles."""
LIKE = Field(
    "like",
    listed("""
        like location, like store, similar to, similar store, similar location, sister store, model store,
        reference store, reference location, comparable store, sells like, vergleichsfiliale
    """),
)
LIKE_FACTOR = Field("like_factor", ("factor",), "numbers")
OPENS = Field(
    "opens",
    listed("""
        opens on, opening date, open date, opening, opened, opened on, date opened, open from, open, launch,
        launch date, go live, start date, start, eröffnung, eröffnungsdatum, ouverture, date d'ouverture, apertura
    """),
    "dates",
)
CLOSES = Field(
    "closes",
    listed("""
        closes on, closing date, close date, closure date, closing, closed, closed on, date closed, closed from, close,
        stop, stop date, end date, schließung, fermeture, date de fermeture, cierre
    """),
    "dates",
)
FIELDS = (SOURCE, LIKE, OPENS, CLOSES)
"""Those that mark a list of locations."""
SAYS_DIRECT = listed("direct, direct delivery, dsd, supplier, suppliers, vendor, external, purchase, buy")
"""What a source's cell may say for goods that the supplier delivers."""
