"""The fields of the suppliers' file, and the sizes of items that fill its loads."""

from shelfcast.reading.language.titles import Field, listed

NAME = Field("supplier", listed("name, company, company name, display name, account name, firma, nom, nombre"))
"""In a list of suppliers, where no title says supplier."""
ORDER_DAYS = Field(
    "order_days",
    listed("order day, ordering days, ordering day, order weekdays, bestelltage, bestelltag, jours de commande"),
)
CLOSED = Field(
    "closed",
    listed("closures, closure, closed dates, shutdown, shutdowns, holidays, betriebsferien, fermeture, cierre"),
)
LIMITS = (
    Field(
        "minimum_value",
        listed("""
            minimum order value, min order value, min value, mov, minimum order amount, min order amount,
            minimum amount, minimum spend, min spend, mindestbestellwert, montant minimum, importe mínimo
        """),
        "money",
    ),
    Field(
        "load_weight",
        listed("pallet weight, container weight, truck weight, weight per load, max weight, payload, ladegewicht"),
        "numbers",
    ),
    Field(
        "load_volume",
        listed("pallet volume, container volume, truck volume, volume per load, max volume, ladevolumen"),
        "numbers",
    ),
)
SIZES = (
    Field("weight", listed("unit weight, gross weight, weight per unit, weight kg, gewicht, poids, peso"), "numbers"),
    Field("volume", listed("unit volume, volume per unit, volume m3, cube, cbm, volumen"), "numbers"),
)
"""In the item file."""
