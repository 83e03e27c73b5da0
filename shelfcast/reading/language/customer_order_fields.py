"""The fields of a list of customers' orders, and of a list of kits, where they differ from a purchase's."""

from shelfcast.reading.language.titles import Field, listed

OUTSTANDING = listed("""
    to ship, to be shipped, to deliver, to fulfil, to fulfill, unshipped, unfulfilled, undelivered, left to ship,
    fulfillable, lineitem fulfillable quantity, te leveren, nog te leveren, pendiente de servir, da consegnare
""")
ORDERED = listed("so qty, sales qty, sales order qty, lineitem quantity, quantity purchased, auftragsmenge")
SHIPPED = listed("shipped, dispatched, despatched, versandt, expédiée, enviada, servida, spedita, verzonden")
DUE = listed("""
    confirmed ship date, confirmed shipping date, ship date, shipment date, shipping date, ship by, ship by date,
    planned shipment date, expected ship date, expected shipment date, requested ship date, dispatch date,
    despatch date, promise date, commitment date, needed by, needed, wanted, requested date, versanddatum,
    warenausgangsdatum, wunschtermin, date d'expédition, fecha de envío, data di spedizione, verzenddatum
""")
REFERENCE = listed("""
    sales order, sales order number, sales order no, so, so number, so no, sales document, vbeln, auftrag,
    auftragsnummer, auftragsnr, verkooporder, contract, tender no
""")
STATUS = listed("fulfillment status, fulfilment status, lineitem fulfillment status, shipping status, auftragsstatus")
CUSTOMER = Field(
    "customer",
    listed("""
        customer name, client, client name, sell to customer name, sold to party, customer no, customer number,
        customer id, customer code, customer account, sell to customer no, account, buyer, kunde, kundenname, cliente,
        klant, kund
    """),
)
EXTRA = Field("extra", listed("is extra, on top, additional, one off, abnormal, abnormal demand, zusätzlich"))

KIT = Field(
    "kit",
    listed("""
        kit sku, kit item, kit code, kit no, kit id, bundle, bundle sku, bundle item, bundle code, parent sku,
        parent item, parent item no, parent code, parent part, parent, assembly, assembly item, assembly sku,
        finished good, finished product, production bom no, bom, set, kit name, bundle name, stückliste, baugruppe,
        composé, nomenclature, conjunto, distinta base
    """),
)
PART = Field(
    "component",
    listed("""
        component sku, component item, component item no, component code, component no, component id, child sku,
        child item, child code, child part, child, member item, member, part, part sku, part no, part number,
        ingredient, component name, komponente, bestandteil, composant, componente, onderdeel
    """),
)
PER_KIT = Field(
    "quantity",
    listed("""
        qty per, quantity per, qty per kit, quantity per kit, per kit, units per kit, qty per bundle,
        quantity per bundle, qty per assembly, quantity per assembly, component qty, component quantity, child qty,
        child quantity, member quantity, bom qty, usage, qty, units, komponentenmenge, menge, anzahl, quantité,
        cantidad, quantità, quantidade, aantal
    """),
    "numbers",
    amid=listed("quantity, qty"),
)
KITS_MADE = Field("base_quantity", listed("base qty, kit qty, kit quantity, output quantity, basismenge"), "numbers")
"""The number of kits that a row's quantity is for."""
