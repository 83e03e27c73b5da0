"""The fields of a file of goods received. In other kinds of file, the same titles mean something else."""

from shelfcast.reading.language.titles import Field, listed

ORDERED = Field(
    "ordered",
    listed("""
        order date, date ordered, ordered on, ordered date, po date, purchase order date, purchase date, placed,
        placed on, date placed, date order, document date, bedat, bestelldatum, bestellt am, date de commande,
        date commande, fecha de pedido, fecha pedido, data ordine, data do pedido, besteldatum, orderdatum
    """),
    "dates",
    amid=listed("order date, ordered, po date"),
)
RECEIVED = Field(
    "received",
    listed("""
        received date, date received, received on, receipt date, actual receipt date, actual delivery date,
        goods receipt date, gr date, grn date, delivered, delivered on, date delivered, arrived, arrived on,
        effective date, posting date, budat, arrival date, delivery date, wareneingang, wareneingangsdatum,
        eingangsdatum, geliefert am, buchungsdatum, lieferdatum, date de réception, date de livraison,
        fecha de recepción, fecha de entrega, data ricevimento, data de recebimento, ontvangstdatum, leverdatum
    """),
    "dates",
    amid=listed("received, actual, receipt date"),
    unlike="expected|promised|planned|requested|confirmed|estimated|invoice",
)
PROMISED = Field(
    "promised",
    listed("""
        promised date, promise date, promised receipt date, promised delivery date, confirmed date,
        confirmed delivery date, confirmed receipt date, due, due date, eta, expected, expected date, expected arrival,
        expected delivery date, expected receipt date, scheduled date, planned receipt date, required by, eindt,
        bestätigter termin, liefertermin, livraison prévue, fecha prevista, consegna prevista, verwachte leverdatum
    """),
    "dates",
    amid=listed("promised, expected, due, eta"),
    unlike="payment|invoice|bill",
)
QUANTITY = Field(
    "quantity",
    listed("received, delivered, rcvd, gelieferte menge, geliefert, reçue, recibida, ricevuta, ontvangen"),
    "units",
)
