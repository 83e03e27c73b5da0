"""The fields of planners' files, with the titles that people, shops and ERPs give them."""

from shelfcast.reading.language import customer_order_fields, location_fields, receipt_fields
from shelfcast.reading.language.supplier_fields import CLOSED, LIMITS, ORDER_DAYS
from shelfcast.reading.language.titles import Field, fit, listed

# Stock
ON_HAND = Field(
    "on_hand",
    listed("""
        stock on hand, inventory on hand, on hand inventory, on hand stock, soh, qoh, oh qty, physical inventory,
        physical stock, unrestricted, unrestricted stock, unrestricted use, labst, closing stock, closing balance,
        closing qty, ending inventory, ending quantity, ending balance, ending warehouse balance, current stock,
        current inventory, current quantity, stock level, inventory level, stock balance, actual qty, balance qty,
        bal qty, stock, in stock, amount in stock, inventory, whse qty, bestand, lagerbestand, istbestand, endbestand,
        aktueller bestand, auf lager, frei verwendbar, stock physique, stock réel, stock actuel, en stock, existencias,
        existencia, stock actual, inventario, giacenza, esistenza, voorraad, huidige voorraad, op voorraad, estoque,
        estoque atual, saldo em estoque, lagersaldo, i lager, beholdning, stan magazynowy, остаток, 库存, 在庫数
    """),
    "units",
    amid=listed("on hand, in stock, soh, current quantity, closing balance, closing stock"),
    unlike="new|opening|min|max|safety",
)
WITHOUT_UNUSABLE = Field(
    "unrestricted", listed("unrestricted stock, unrestricted use, labst, frei verwendbar"), "units"
)
AVAILABLE = Field(
    "available",
    listed("""
        available stock, stock available, available physical, available for sale, available to sell, avail, free stock,
        free to use, free qty, sellable, fulfillable, afn fulfillable quantity, variant inventory qty, verfügbar,
        verfügbarer bestand, disponible, stock disponible, disponibile, disponibilità, disponível, beschikbaar,
        vrije voorraad, disponibelt
    """),
    "units",
    amid=listed("available"),
    unlike="from|since|supplier|vendor",
)
SOLD_BY_MERCHANT = Field("mfn fulfillable quantity", holds="units")
ANY_QUANTITY = Field(
    "quantity",
    listed("qty in bin, bin qty, counted, count, stock count, balance, saldo"),
    "units",
    amid=listed("stock, inventory, bestand, lagerbestand, voorraad, existencias, giacenza, estoque"),
)
ON_ORDER = Field(
    "on_order",
    listed("""
        on po, on purchase order, on purchase orders, on purch order, on purchase, open po, open orders,
        open purchase orders, stock on order, po qty, incoming, incoming stock, inbound, ordered, due in, expected qty,
        to be received, bestellt, bestellbestand, im zulauf, zulauf, en commande, commandé, à recevoir, in bestelling,
        besteld, te ontvangen, en pedido, pendiente de recibir, por recibir, in ordine, ordinato, in arrivo, a receber
    """),
    "units",
    amid=listed("on order, on po, incoming"),
    unlike="sales|so|customer|back",
)
ORDERED_IN_TOTAL = Field("ordered in total", holds="units")
"""Beside it, in Dynamics 365, `On order` is what customers have ordered."""
INBOUND_PARTS = tuple(
    Field(f"afn inbound {stage}", (f"inbound {stage}", *others), "units")
    for stage, *others in (("working",), ("shipped",), ("receiving", "inbound received"))
)
IN_TRANSIT = Field("in_transit", listed("stock in transit, unterwegs, en transit, en tránsito, in transito"), "units")
BACKORDERS = Field(
    "backorders",
    listed("backorder, backordered, on backorder, backlog, rückstand, reliquat, nalevering"),
    "units",
    amid=listed("back ordered, backordered"),
)
COMMITTED = Field(
    "committed",
    listed("""
        committed stock, is commited, allocated, allocated stock, reserved, reserved stock, physical reserved,
        on sales order, on sales orders, on so, outgoing, reserviert, in aufträgen, réservé, stock réservé, reservado,
        comprometido, impegnato, gereserveerd, te leveren, pendiente de servir, reserverat
    """),
    "units",
    amid=listed("committed, allocated"),
)
UNAVAILABLE = Field(
    "unavailable",
    listed("""
        not available, unsellable, unfulfillable, damaged, defective, quarantine, quarantined, in quarantine, on hold,
        blocked, blocked stock, expired, gesperrt, sperrbestand, bloqué, bloqueado, bloccato, geblokkeerd
    """),
    "units",
)
STOCK_DATE = Field(
    "stock_date",
    listed("as of, as of date, as at, snapshot date, report date, inventory date, count date, stichtag"),
    "dates",
)
ANY_DATE = Field("date", listed("datum, fecha, data"), "dates")
CONDITION = Field(
    "status",
    listed("""
        stock status, inventory status, disposition, stock type, quality status, lot status, condition, bestandsart
    """),
)
LOT = Field(
    "lot",
    listed("""
        lot no, lot number, lot serial number, lot code, batch, batch no, batch number, serial, serial no,
        serial number, bin, bin code, bin name, bin number, bin location, shelf, storage bin, storage location, sloc,
        pallet, charge, lagerplatz, lagerort, emplacement, lote, lotto, partij
    """),
)

# Units of measure
UNIT_OF_COUNT = listed("""
    uom, u/m, um, unit of measure, unit of measure code, uom code, uom name, units, einheit, einheitencode, me,
    mengeneinheit, unité, unidad, eenheid, unità, unidade
""")
UNIT = Field(
    "unit",
    listed("order unit, purchase unit, purchase uom, purch unit of measure, oun, product uom, bestellmengeneinheit")
    + UNIT_OF_COUNT,
    unlike="stock|base",
)
UNIT_SIZE = Field(
    "unit_size",
    listed("""
        qty per unit of measure, uom conversion factor, conversion factor, items per unit, units per uom,
        menge pro einheit, umrechnung
    """),
    "numbers",
)

# Open orders
OUTSTANDING = Field(
    "outstanding",
    listed("""
        open qty, remaining, remaining open qty, rem qty, qty due, balance qty, pending qty, qty to receive, to receive,
        to be received, still to be delivered, to be delivered, yet to receive, deliver remainder, unreceived,
        offene menge, offen, restmenge, noch zu liefern, reste à recevoir, reste à livrer, restant, pendiente,
        por recibir, pendiente de recibir, residua, residuo, da ricevere, openstaand, nog te ontvangen, te ontvangen,
        pendente, a receber, restantal
    """),
    "units",
    amid=listed("outstanding, remaining, pending, to receive, open qty, open quantity, rest*menge, offen*"),
    unlike="bill\\w*|invoice\\w*",
)
STILL_OWED = Field("backordered", listed("backorder, on backorder, balance, saldo, reliquat"), "units")
ORDERED = Field(
    "quantity",
    listed("""
        order qty, ordered, po qty, purchase qty, scheduled quantity, on order, incoming, stock qty, qty in stock uom,
        cases, cartons, bestellmenge, bestellt, commandé, commandée, pedida, pedido, ordinata, besteld, beställt
    """),
    "units",
    amid=listed("ordered, qty, quantity, *menge, quantité, qté, cantidad, quantità, quantidade, aantal, antal"),
    unlike=r"(?:bill|invoice|factur|berechnet|receiv|fulfil|cancel|return|ship)\w*|pro|par|por|hand|pack|case",
)
RECEIVED = Field(
    "received",
    listed("""
        delivered, rcvd, rcv'd, recd, rec'd, fulfilled received, fulfilled, wareneingang, bereits gelief menge,
        gelieferte menge, geliefert, erhalten, reçu, reçue, livrée, recibida, recibido, ricevuta, consegnata, ontvangen,
        geleverd, recebida, recebido, evaso, evasa, mottaget
    """),
    "units",
    amid=listed("""
        received, fulfilled, geliefert*, reçu, reçue, recibida, recibido, ricevuta, consegnata, ontvangen, recebida
    """),
    unlike="bill\\w*|invoice\\w*|to|be",
)
CANCELLED = Field("cancelled", listed("canceled, storniert, annulée, cancelada, annullata, geannuleerd"), "units")
DUE = Field(
    "due",
    listed("""
        confirmed delivery date, confirmed receipt date, confirmed date, promised date, promise date,
        promised receipt date, promised delivery date, due date, date due, eta, expected, expected date, expected on,
        expected arrival, expected arrival date, expected delivery, expected delivery date, expected receipt date,
        estimated arrival, estimated delivery date, delivery date, deliv date, deliver by, delivery, arrives, arrival,
        arrival date, planned receipt date, receipt date, receive by, due date receive by, scheduled date,
        schedule date, date planned, requested receipt date, requested delivery date, required by, reqd by date,
        required date, date required, need by date, due on, bestätigter termin, liefertermin, lieferdatum, eindt,
        date de livraison, livraison prévue, date de réception, fecha de entrega, fecha prevista, entrega prevista,
        data di consegna, data consegna, consegna prevista, data de entrega, previsão de entrega, leverdatum,
        verwachte leverdatum, ontvangstdatum, leveransdatum
    """),
    "dates",
    amid=listed("""
        eta, expected, delivery, deliv, arrival, due, promised, receipt, livraison, entrega, consegna, lieferdatum,
        liefertermin, leverdatum, *eingangsdatum, *lieferdatum, *termin, fulfillment
    """),
    unlike="payment|invoice|bill|actual|stat|statistical",
)
REFERENCE = Field(
    "reference",
    listed("""
        po, po number, po no, po num, purchase order, purchase order number, purchase order no, order, order number,
        order no, order id, order reference, document number, document no, doc no, doc num, purchasing document,
        purchasing doc, purch doc, num, ebeln, bestellnummer, bestellnr, bestellung, einkaufsbeleg, belegnummer,
        commande, n° commande, n° de commande, pedido, nº pedido, n° pedido, ordine, numero ordine, ordernummer,
        inkooporder, bestelnummer, belegnr, best nr, po ref, ref, réf, id
    """),
)
STATUS = Field(
    "status",
    listed("state, statut, état, estado, estatus, stato, situação, zustand, bestellstatus, document type, belegart"),
    amid=listed("""
        order status, po status, line status, row status, header status, document status, doc status, purchase status,
        receipt status, receiv* status, delivery status, shipment status, order state, document type, order type,
        transaction type, statut, estado, stato
    """),
    unlike=r"(?:bill|invoic|pay|pag|factur|approv|print)\w*|mail|email",
)
SOME_SORT = Field("type", listed("stage, progress, phase, kind, art, typ, tipo"))
"""Its cells may turn out to be statuses."""
FINISHED = Field(
    "closed",
    listed("""
        is closed, cancelled, canceled, is cancelled, deleted, deletion indicator, deletion ind, loekz,
        delivery completed, deliv compl, elikz, completely received, fully received, löschkennzeichen, endlieferung
    """),
)

# Items
LEAD_TIME = Field(
    "lead_time",
    listed("""
        lead, lt, purchase lead time, supplier lead time, vendor lead time, delivery lead time, lead time calculation,
        planned deliv time, planned delivery time, plifz, delivery time, replenishment time, lieferzeit, planlieferzeit,
        wiederbeschaffungszeit, wbz, délai, délai de livraison, délai fournisseur, délai d'approvisionnement, plazo,
        plazo de entrega, tiempo de entrega, tempo di consegna, tempi di consegna, prazo de entrega, levertijd, ledtid,
        leveranstid
    """),
    "times",
    amid=listed("lead time, leadtime, lieferzeit, délai"),
    unlike="customer|sales|safety|manuf\\w*|production|security|demand|units?|uom|std|deviation|paiement|auto",
)
IN_DAYS = Field(
    "delivery lead time", listed("purchase lead time, planned deliv time, planned delivery time, plifz, planlieferzeit")
)
"""Odoo, NetSuite and SAP count these in days."""
TIME_UNIT = Field("lead_time_unit", listed("lead time units, lead time uom, time unit"))
PRICE_UNIT = Field("units per price", listed("price unit, preiseinheit, peinh"), "numbers")
PACK_COST = Field(
    "case cost",
    listed("case price, cost per case, price per case, carton cost, box cost, pack cost, cost per pack"),
    "money",
)
PRODUCT = Field("handle", listed("url handle, product handle"))
PREFERRED = Field(
    "preferred",
    listed("is preferred, preferred supplier, preferred vendor, default, is default, primary, main supplier"),
)
DISCONTINUED = Field(
    "discontinued",
    listed("""
        is discontinued, obsolete, is obsolete, inactive, is inactive, archived, disabled, blocked, purchasing blocked,
        stopped, do not reorder, end of life, eol, delisted, auslauf, auslaufartikel, gesperrt, inaktiv, arrêté,
        deprecated, deletion flag, df at plant level, df at client level, lvorm, löschvormerkung, utgående artikel,
        vervallen, descatalogado, descontinuado, fuori produzione, uitlopend, utgående
    """),
)
ACTIVE = Field(
    "active", listed("is active, enabled, can be purchased, is purchased, aktiv, actif, activo, attivo, ativo, actief")
)
LIFE_STAGE = Field(
    "status",
    listed("""
        item status, product status, sku status, lifecycle, lifecycle status, life cycle, product lifecycle state,
        active status, artikelstatus, statut, estado, stato, situação
    """),
)
SUPPLIER = Field(
    "supplier",
    listed("""
        vendor, supplier name, vendor name, preferred vendor, preferred supplier, default supplier, default vendor,
        default vendor name, primary vendor, primary supplier, main supplier, last vendor, vendors, supplier no,
        vendor no, supplier id, vendor id, supplier code, vendor code, vendor account, supplier account,
        supplier a/c ref, supplier ref, supplier number, vendor number, lifnr, leverantörsnamn, lieferantenname,
        lieferant, hauptlieferant, standardlieferant, fournisseur, proveedor, fornitore, fornecedor, leverancier,
        hoofdleverancier, leverantör
    """),
)
PACK = Field(
    "pack",
    listed("""
        pack size, pack qty, pack quantity, case pack, case size, case qty, case quantity, carton qty, units per case,
        units per pack, units per carton, qty per case, order multiple, multiple, lot size, rounding value,
        qty multiple, reorder multiple, purchase multiple, inner pack, outer qty, purchasing uom ratio std, bstrf,
        multiplo, vpe, verpackungseinheit, rundungswert, abnahmeintervall, colisage, conditionnement, unidades por caja,
        uds por caja, besteleenheid, múltiplo, pezzi per confezione, verpakkingseenheid
    """),
    "numbers",
    amid=listed("pack size, order multiple, case pack"),
)
ITEM_FIELDS = (
    Field(
        "launch",
        listed("launch date, launched, intro date, introduction date, release date, available from, phase in"),
        "dates",
    ),
    Field(
        "stop",
        listed("""
            stop date, stopped, end of life, eol, eol date, discontinue date, discontinued on, discontinued date,
            discontinued, delist date, phase out
        """),
        "dates",
    ),
    Field("like", listed("like item, like sku, similar to, similar item, reference item")),
    Field("like_factor", ("factor",), "numbers"),
    Field("replaces", listed("replaces item, predecessor, supersedes, replacement for")),
    PACK,
    Field(
        "minimum",
        listed("""
            moq, min order qty, min order quantity, minimum order qty, minimum order quantity, minimum order, min order,
            min qty, minimum quantity, minimal quantity, minimum lot size, min lot size, bstmi, minimum purchase qty,
            min purchase qty, quantidade mínima, quantità minima, minimale bestelhoeveelheid,
            supplier minimum order quantity, mindestbestellmenge, mindestabnahme, mindestlosgröße, quantité minimum,
            qté min, minimum de commande, pedido mínimo, cantidad mínima, ordine minimo, minimo d'ordine,
            minimale afname, minimum afname
        """),
        "numbers",
        amid=listed("moq"),
        unlike="value|amount",
    ),
    Field(
        "unit_cost",
        listed("""
            cost, cost price, purchase price, standard cost, std cost, cost per unit, cost per item, purchase cost,
            buy price, supplier price, vendor price, supply price, default purchase price, default unit cost,
            purchase rate, purchases unit price, direct unit cost, landed cost, average cost, avg cost,
            last direct cost, last purchase price, last purchase rate, last cost, valuation rate, standard price,
            moving price, einkaufspreis, ek, ek preis, ek netto, einstandspreis, prix d'achat, prix d'achat ht,
            prix de revient, coût, coste, costo, coste unitario, costo unitario, custo unitário, coût unitaire,
            default cost, buying price, stprs, verpr, precio de compra, precio de coste, prezzo di acquisto,
            prezzo acquisto, custo, preço de custo, inkoopprijs, kostprijs, inköpspris
        """),
        "money",
        amid=listed("unit cost, cost price, purchase price, buy price, einkaufspreis, prix d'achat, inkoopprijs"),
        unlike="case|carton|box|pallet|total",
    ),
    SUPPLIER,
    Field(
        "price",
        listed("""
            selling price, sales price, sale price, sell price, retail price, regular price, list price, variant price,
            sales unit price, default sell price, base price, rrp, unit price, default unit price, selling rate,
            standard selling rate, försäljningspris, verkaufspreis, vk, vk preis, vk netto, prix de vente,
            prix de vente ht, precio de venta, pvp, prezzo di vendita, preço de venda, verkoopprijs
        """),
        "money",
        amid=listed("sales price, selling price, retail price, verkaufspreis, prix de vente"),
    ),
    Field("holding_cost", listed("carrying cost, holding cost per year, annual holding cost"), "money"),
    Field("shortage_cost", listed("stockout cost, lost sale cost, backorder cost"), "money"),
    Field(
        "maximum",
        listed("""
            max stock, maximum stock, max stock level, maximum stock level, max inventory, maximum inventory, mabst,
            höchstbestand
        """),
        "numbers",
    ),
)
LAUNCH_FIELDS = tuple(field for field in ITEM_FIELDS if field.name in ("launch", "like", "replaces"))
SERVICE_LEVEL = Field("service_level", listed("target service level, servicegrad, taux de service, nivel de servicio"))
REVIEW_PERIOD = Field("review_period", listed("review time, order cycle, order interval, bestellrhythmus"), "times")
SHELF_LIFE = Field("shelf_life", listed("total shelf life, haltbarkeit"), "times")
UNMET = Field("unmet", ("unmet demand",))

# Spans of time, and adjustments
PERIOD = Field("period", listed("date, month, week, day, quarter, datum, periode, monat, woche, fecha"))
START = Field("start", listed("start date, from, date from, valid from, begin, first, von, beginn"))
END = Field("end", listed("end date, to, date to, valid to, until, last, bis, ende"))
SET = Field("set", listed("set to, override, new plan"))
ADD = Field("add", listed("plus, extra, delta"))
PERCENT = Field("percent", listed("percentage, pct, prozent"))

DESCRIPTION = Field(
    "description",
    listed("""
        handle, name, title, memo, size, colour, color, variant, barcode, ean, upc, short text, kurztext, particulars
    """),
    amid=listed("description, name, title, option, option1, option2, option3, variant, variation"),
    unlike="supplier|vendor|location|warehouse|store|bin|category|group|brand|line name",
)
"""What tells one product from another, beside its code."""

TELLING: dict[str, tuple[Field, ...]] = {
    "stock": (ON_HAND, AVAILABLE),
    "open_orders": (OUTSTANDING, RECEIVED, DUE),
    "customer_orders": (customer_order_fields.CUSTOMER, customer_order_fields.EXTRA, OUTSTANDING, DUE),
    "kits": (customer_order_fields.KIT,),
    "receipts": (receipt_fields.RECEIVED,),
    "items": (LEAD_TIME, SERVICE_LEVEL, DISCONTINUED, *ITEM_FIELDS),
    "suppliers": (LEAD_TIME, REVIEW_PERIOD, ORDER_DAYS, CLOSED, *LIMITS),
    "locations": (LEAD_TIME, REVIEW_PERIOD, ORDER_DAYS, *location_fields.FIELDS),
    "adjustments": (SET, ADD, PERCENT),
}
"""The fields that mark a sheet as one of that kind."""
SHEET_NAMES = {
    "sales": "sales|history|absatz|verk[ao]|vent[ae]",
    "stock": "stock|inventory|on hand|bestand|lager|voorraad|existencias|giacenz",
    "open_orders": "(?<!customer.)(?<!sales.)order|purchas|\\bpos?\\b|bestell|commande|pedido|ordini",
    "purchase_orders": "^orders$",
    "customer_orders": "(?:customer|sales).order|^(?:open )?orders$|auftr[a]g",
    "kits": "^(?:kits?|bundles?|boms?)$|bills? of material|stucklist",
    "receipts": "^receipts|goods rece|wareneing",
    "items": "item|product|arti[kc]|term|master",
    "suppliers": "^(?:suppliers?|vendors?|lieferanten|fournisseurs|proveedores)$",
    "locations": "^(?:locations?|stores|shops|sites|branches|network|filialen|standorte)$",
    "drivers": "driver|promo|price|event",
    "adjustments": "adjust",
    "groups": "group",
}
_FIELDS = {
    *(each for each in list(globals().values()) if isinstance(each, Field)),
    *ITEM_FIELDS,
    *INBOUND_PARTS,
    *LIMITS,
} - {DESCRIPTION, PRODUCT, CLOSED}


def is_field(title: str) -> bool:
    """Whether a title is plainly that of a field other than a key."""
    return any((found := fit(field, title)) and not found.is_amid for field in _FIELDS)
