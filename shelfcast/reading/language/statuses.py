"""What the statuses of purchase orders, stock and items say, in the usual languages and ERPs."""

import re
from typing import Literal

from shelfcast.reading.language import order_words
from shelfcast.reading.language.vocabulary import folded, plain_words

OrderState = Literal["open", "billed", "finished", "not placed"]

_ORDER_STATES: dict[OrderState, str] = {
    "not placed": order_words.NOT_YET_A_SALE
    + r"|rfq(?: sent)?|request for quotation|sent rfq|blanket(?: order)?|(?:purchase )?returns?(?: order)?"
    r"|returned order|credit (?:memo|note)|invoice|bid request|requested|not (?:yet )?(?:ordered|placed|sent)(?: yet)?"
    r"|to (?:be )?order(?:ed)?|angefragt|geplant|nicht bestellt|a commander|requisition|planned|proposed|journal"
    r"|to approve|unapproved"
    r"|(?:pending|awaiting|waiting for)(?: supervisor)? approval|in review|parked|anfrage|rahmenbestellung"
    r"|reklamation|rucksendung|retoure?|gutschrift|demande de prix|commande cadre|solicitud de presupuesto"
    r"|devolucion|richiesta di preventivo|reso|offerteaanvraag|devolucao",
    "finished": order_words.NOT_A_SALE
    + r"|closed?|closed short|short closed|tous les produits recus|recue?s? completement|received|delivered|arrived"
    r"|completed?|done|finished|fulfilled|receipted|pending bill(?:ing)?|to bill"
    r"|rejected by supervisor|abgeschlossen|geschlossen|erledigt|geliefert|erhalten|eingegangen|geloscht|recue?s?"
    r"|livree?s?|receptionnee?|terminee?|cloturee?|soldee?|recibid[oa]|entregad[oa]|cerrad[oa]|completad[oa]"
    r"|finalizad[oa]|ricevut[oa]|consegnat[oa]|chius[oa]|evas[oa]|completat[oa]|ontvangen|geleverd|afgerond|gesloten"
    r"|voltooid|recebid[oa]|entregue|fechad[oa]|concluid[oa]|encerrad[oa]|mottagen|levererad|avslutad|stangd"
    r"|dostarczone|zrealizowane|zamkniete",
    "billed": r"billed|invoiced|fakturiert|berechnet|facturee?|facturad[oa]|fatturat[oa]|gefactureerd|faturad[oa]",
    "open": r".*\b(?:part(?:ial|ially|ly)?|teil\w*|partiel\w*|parcial\w*|parzial\w*|deels|gedeeltelijk|delvis)\b.*"
    r"|open(?: order)?|(?:purchase )?order(?:ed)?|on order|purchase|placed|issued|sent|submitted|released|approved"
    r"|authori[sz]ed|confirmed|acknowledged|accepted|locked|(?:pre|deposit )?paid|active|pending|outstanding|overdue"
    r"|late|delayed|expected"
    r"|back ?order(?:ed)?|in (?:transit|production|progress|process)|processing|shipped|dispatched"
    r"|on (?:the )?(?:water|way)|at sea|costed|approuvee?|.*en attente de reception|receiving|working"
    r"|(?:pending|awaiting) (?:receipt|delivery|prepayment)|to receive(?: and bill)?|to be received|unfulfilled"
    r"|(?:not|un) ?(?:yet )?(?:received|delivered)|yet to be received|offen|bestellt|bestellung|bestatigt|freigegeben"
    r"|unterwegs|versandt|in bearbeitung|ouverte?|en cours|en attente|commandee?|bon de commande|confirmee?|validee?"
    r"|expediee?|en transit|abiert[oa]|pendiente|pedido|confirmad[oa]|enviad[oa]|en transito|en camino|apert[oa]"
    r"|ordinat[oa]|confermat[oa]|spedit[oa]|in (?:transito|corso|attesa|arrivo)|besteld|bevestigd|onderweg|verzonden"
    r"|openstaand|(?:em )?abert[oa]|pendente|em transito|oppen|bestalld|skickad|otwarte",
}
_WHOLLY = r"fully|completely|all|goods|order|po|line|vollstandig|komplett|entierement|totalement|totalmente|volledig"
_ORDER_PATTERNS = {
    state: re.compile(rf"(?:\d+ )?(?:(?:{_WHOLLY}) )?(?:{folded(words)})(?: in full| {order_words.BY_WHOM})?")
    for state, words in _ORDER_STATES.items()
}
_SHIPPED = re.compile(
    rf"(?:(?:{_WHOLLY}) )?(?:shipped|d[ie]spatched|in transit|collected|picked up|refunded|restocked|lost|versandt"
    r"|versendet|ausgeliefert|expediee?|enviad[oa]|servid[oa]|spedit[oa]|verzonden|skickad)(?: in full)?"
)
_TO_SHIP = re.compile(
    r"sales? order|sale|new|won|awarded|booked|firm|allocated|reserved|pick(?:ed|ing)|pack(?:ed|ing)|(?:on )?hold"
    r"|(?:un|not |not yet )(?:shipped|fulfilled|paid)"
    r"|(?:pending|awaiting) (?:fulfill?ment|shipment|payment|pickup|stock)"
    r"|(?:ready )?to (?:ship|deliver)(?: and bill)?|ready|scheduled|auftrag|kommissioniert"
)
_UNUSABLE = re.compile(
    r"(?:(?:customer|carrier|warehouse|distributor|stock|goods|in) )?"
    r"(?:damaged?|defective|defect|broken|expired|quarantined?|blocked|blocking|scrap(?:ped)?|rejected"
    r"|unsellable|unfulfillable|unavailable|not available|(?:on|qc|qa|quality) hold|hold|quality (?:inspection|control)"
    r"|gesperrt|sperrlager|defekt|ausschuss|bloquee?|quarantaine|rebut|bloquead[oa]|cuarentena|danad[oa]|bloccat[oa]"
    r"|geblokkeerd|beschadigd)(?: (?:goods|stock|items))?"
)
_ENDED = re.compile(
    r"(?:(?:\d+|[a-z]\d?) )?(?:in active|discontinued?|disc|deprecated|obsolete|inactive|not active|archived|retired"
    r"|delisted|deleted"
    r"|disabled|blocked"
    r"|end of life|eol|phas(?:e|ed|ing) out|run out|sell through|do not (?:re)?order|dnr|auslauf\w*|ausgelistet"
    r"|eingestellt|inaktiv|gesperrt|arretee?|inactif|fin de (?:vie|serie)|descatalogad[oa]|descontinuad[oa]|inactiv[oa]"
    r"|obsolet[oa]|baja|fuori produzione|dismess[oa]|inativ[oa]|uitlopend|vervallen|inactief|utgaende|utgatt)"
)
_YES = re.compile(rf"{order_words.YES}|l|checked|waar|vero|verdadero")
_NO = re.compile(r"0|0 0|false|f|no|n|nein|falsch|non|faux|nao|nee|nej|nie|onwaar|falso|unchecked")


def order_state(status: str) -> OrderState | None:
    """None for one that is not known. NetSuite writes the kind of document in front, with a colon."""
    status = status.rpartition(":")[2]
    if _ORDER_PATTERNS["open"].fullmatch(plain_words(status)):  # such as `Received (partial)`
        return "open"
    words = plain_words(re.sub(r"\s*\(.*\)$", "", status))
    return next((state for state, pattern in _ORDER_PATTERNS.items() if pattern.fullmatch(words)), None)


def sales_order_state(status: str) -> OrderState | None:
    """Goods that are shipped are yet to come to the buyer, but have left the seller."""
    words = plain_words(status.rpartition(":")[2])
    return "finished" if _SHIPPED.fullmatch(words) else "open" if _TO_SHIP.fullmatch(words) else order_state(status)


def is_called_off(status: str) -> bool:
    """Of an order that was cancelled, or never placed."""
    return bool(re.search(folded(order_words.NOT_A_SALE), plain_words(status))) or order_state(status) == "not placed"


def is_unusable(status: str) -> bool:
    """Of stock, by its condition or its place. Odoo books goods that have left to virtual locations and partners."""
    words = plain_words(status.rpartition("/")[2])
    return bool(_UNUSABLE.fullmatch(words) or re.match(r"(?i)(virtual|partner)s?( locations)?/", status))


def is_ended(status: str) -> bool:
    return _ENDED.fullmatch(plain_words(status)) is not None


def as_flag(cell: str) -> bool | None:
    words = plain_words(cell)
    return True if _YES.fullmatch(words) or cell in ("✓", "✔") else False if _NO.fullmatch(words) else None
