"""Each series' lead time, review period, service level and costs, counted in periods of its sales.

The narrowest setting wins, term by term: a row of the item file, then the line's, the supplier's, the ABC class's,
the catalogue's and the default.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.matching import GROUP_SEPARATOR, GROUPS, ROW_KEYS, described, narrowest
from shelfcast.pipeline.core.membership import tag_of
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.settings import LONGEST_HORIZON, Settings
from shelfcast.pipeline.core.settings.notation import parse_duration, parse_lead_time
from shelfcast.pipeline.core.settings.order_days import LONGEST_GAP, is_monthly, mean_gap, parse_closures
from shelfcast.pipeline.core.settings.stock import CLASSES, ItemTerms, Measure, StockTerms, SupplierTerms
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.classes import Classes
from shelfcast.pipeline.supply.costs import unit_costs

DEFAULT_SERVICE_LEVEL = 0.95
_SUPPLIER = "the supplier"  # as the column of a group, which a column of the user's must not be taken for
_FLAGS = ("lead_time", "service_level", "review_period")


@dataclass(frozen=True)
class Terms:
    """A row for each series."""

    lead_times: Floats
    """Series by outcome: the lead times that can occur, padded with zeros."""
    probabilities: Floats
    review_period: Floats
    service_level: Floats
    waits: Bools
    """Demand that finds no stock waits for a delivery. Otherwise it is lost."""
    by_cost: Bools
    """The service level was asked to follow from the costs."""
    holding_cost: Floats
    """Of a unit that is left at a period's end."""
    shortage_cost: Floats
    stated_lead_time: Floats
    """The mean of the one that was given, whatever receipts have taught since."""
    has_lead_time: Bools
    """One was given. The others have the default."""
    measure: Measure = "no_stock_out"
    least_gap: Floats | None = None
    """The stated review period. Where a supplier's order days are further apart, `review_period` is their gap."""

    def take(self, rows: Ints | Bools) -> "Terms":
        arrays: dict[str, Any] = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[rows] for name, each in arrays.items()})

    def with_rows(self, rows: Ints, others: "Terms") -> "Terms":
        """With the `others` in those rows."""
        width, arrays = max(self.lead_times.shape[1], others.lead_times.shape[1]), dict[str, Any]()

        def widened(values: Floats) -> Floats:
            return np.pad(values, ((0, 0), (0, width - values.shape[1]))) if values.ndim == 2 else values.copy()

        for name, each in vars(self).items():
            if isinstance(each, np.ndarray):
                arrays[name] = widened(each)
                arrays[name][rows] = widened(getattr(others, name))
        return replace(self, **arrays)

    def with_timing(self, lead_times: pl.Series, review_periods: pl.Series, grain: Grain) -> "Terms":
        """Given as text, in place of its own. An empty one is 0."""
        (leads, lead), (reviews, review) = (_distinct(each.fill_null("0")) for each in (lead_times, review_periods))
        periods, chances = (each[lead] for each in _distributions(leads, grain))
        gap = np.array([_review_periods(each, grain) for each in reviews])[review]
        stated = {"stated_lead_time": (periods * chances).sum(axis=1), "has_lead_time": np.ones(len(gap), np.bool_)}
        return replace(self, lead_times=periods, probabilities=chances, review_period=gap, least_gap=gap, **stated)

    def reviewed(self) -> "Terms":
        """Orders are placed at reviews: once a period, where none is set."""
        return replace(self, review_period=np.where(self.review_period > 0, self.review_period, 1.0))

    @property
    def mean_lead_time(self) -> Floats:
        return (self.lead_times * self.probabilities).sum(axis=1)

    @property
    def spans(self) -> Floats:
        """Series by outcome: the periods that stock must last, until the delivery after the next review."""
        return np.where(self.probabilities > 0, self.lead_times + self.review_period[:, None], 0.0)


def periods_to_cover(settings: Settings, grain: Grain, longest: float = math.inf) -> int:
    """The most whole periods that any series' stock can have to cover.

    A lead time or review period that is over `longest` counts only if it is the whole catalogue's.
    """
    rules, spans = _rules(settings, grain), dict[str, tuple[float, ItemTerms]]()
    for term, periods_of in (("lead_time", _longest_outcome), ("review_period", _review_periods)):
        distinct = {(getattr(rule, term), any(rule[:3]) or bool(rule.group)): rule for rule in rules}
        counting = [
            (span, rule)
            for (value, is_narrow), rule in distinct.items()
            if value is not None and ((span := periods_of(value, grain)) <= longest or not is_narrow)
        ]
        spans[term] = max(counting, key=lambda each: each[0])
    if (periods := sum(span for span, _ in spans.values())) > LONGEST_HORIZON:
        term = max(spans, key=lambda term: spans[term][0])
        raise ShelfcastError(
            f"The longest lead time and review period come to {periods:g} {grain}s, and at most {LONGEST_HORIZON} "
            f"can be forecast. {_how_to_shorten(settings, spans[term][1], term, grain)}"
        )
    return max(1, math.ceil(periods))


def periods_to_wait(settings: Settings, grain: Grain) -> int:
    """The most that a supplier's calendar adds to those: the waits for two order days, and its longest closure."""

    def days(terms: SupplierTerms) -> int:
        gap = (LONGEST_GAP if is_monthly(terms.order_days) else 7) if terms.order_days else 0
        closures = parse_closures(terms.closed) if terms.closed else ()
        return 2 * gap + max(((last - first).days + 1 for first, last in closures), default=0)

    return math.ceil(max(map(days, settings.stock.supplier_terms), default=0) / GRAINS[grain].days)


def rules_of_settings(settings: Settings) -> list[ItemTerms]:
    """The catalogue's terms and the lines', in the form of the item file's rows."""
    return [
        ItemTerms(line, None, None, each.lead_time, each.service_level, each.review_period, each.unmet)
        for line, each in [(None, settings.stock), *settings.lines.items()]
    ]


def setting_name(rule: ItemTerms, term: str) -> str:
    """Where one of `rules_of_settings` was given."""
    if rule.line is not None:
        return f"{term} under [lines.{quoted(rule.line)}]"
    return f"--{term.replace('_', '-')} (or {term} under [stock])" if term in _FLAGS else f"{term} under [stock]"


def _how_to_shorten(settings: Settings, rule: ItemTerms, term: str, grain: Grain) -> str:
    value = getattr(rule, term)
    unit = "" if isinstance(value, str) else f" A number without a unit counts {grain}s: for days, write {value}d."
    if rule in _rules_of_suppliers(settings):
        return f"A suppliers' file gives {described(rule._asdict())} a {term} of {value}.{unit} Mend that row."
    if rule not in settings.stock.item_terms:
        return f"Shorten the {value} in {setting_name(rule, term)}.{unit}"
    return (
        f"An item file gives {described(rule._asdict())} a {term} of {value}.{unit} Give the file again with that row "
        f"mended, or take its load out with `shelfcast withdraw LOAD`. This finds the load: shelfcast sql "
        f"\"SELECT DISTINCT load FROM raw_items WHERE {term} = '{value}'\""
    )


TermSettings = Annotated[
    Settings,
    Only(
        "costs",
        *(f"stock.{name}" for name in ("item_terms", "supplier_terms", "measure", "service_levels")),
        *(f"{at}.{term}" for at in ("stock", "lines") for term in StockTerms.model_fields),
    ),
]


def stock_terms(tree: Tree, classes: Classes, raw_items: pl.DataFrame | None, settings: TermSettings) -> Terms:
    """For the series of the plan."""
    return series_terms(settings, tree.calendar.grain, classes.keys, classes.abc_class, raw_items)


def series_terms(
    settings: Settings,
    grain: Grain,
    keys: pl.DataFrame,
    abc_class: Ints | None = None,
    items: pl.DataFrame | None = None,
) -> Terms:
    rules, order_gap = _rules(settings, grain), np.zeros(keys.height)
    if suppliers := settings.stock.supplier_terms:
        supplier = fact_of(items, keys, "supplier")
        gaps = {each.supplier: mean_gap(each.order_days) / GRAINS[grain].days for each in suppliers if each.order_days}
        order_gap = supplier.replace_strict(gaps, default=0.0, return_dtype=pl.Float64).fill_null(0.0).to_numpy()
        tags = [tag_of(_SUPPLIER, "supplier"), *[pl.col(GROUPS)] * (GROUPS in keys)]
        keys = keys.with_columns(supplier).with_columns(pl.concat_list(tags).alias(GROUPS))
    lead_times, lead_time = _narrowest([rules[0]._replace(lead_time=""), *rules[1:]], "lead_time", keys)
    reviews, review = _narrowest(rules, "review_period", keys)
    levels, level = _service_levels(settings, rules, keys, abc_class)
    periods, probabilities = _distributions([rules[0].lead_time, *lead_times[1:]], grain)
    fates, fate = _narrowest(rules, "unmet", keys)
    least_gap = np.array([_review_periods(each, grain) for each in reviews])[review]
    review_period = np.maximum(least_gap, order_gap)
    by_cost = np.array([each == "costs" for each in levels])[level]
    asked = np.array([np.nan if each == "costs" else each for each in levels])[level]
    costs = unit_costs(settings.costs, grain, keys, items)
    return Terms(
        lead_times=periods[lead_time],
        probabilities=probabilities[lead_time],
        review_period=review_period,
        service_level=np.where(by_cost, costs.critical_ratio(review_period), asked),
        waits=np.array([each == "waits" for each in fates])[fate],
        by_cost=by_cost,
        holding_cost=costs.holding,
        shortage_cost=costs.shortage,
        stated_lead_time=(periods * probabilities).sum(axis=1)[lead_time],
        has_lead_time=lead_time > 0,
        measure=settings.stock.measure,
        least_gap=least_gap,
    )


def _service_levels(
    settings: Settings, rules: list[ItemTerms], keys: pl.DataFrame, abc_class: Ints | None
) -> tuple[list[Any], Ints]:
    """A class's level takes the place of the catalogue's, so it holds wherever no narrower rule sets one."""
    general = settings.stock.service_level or DEFAULT_SERVICE_LEVEL
    by_class = [settings.stock.service_levels.get(name) or general for name in CLASSES]
    unset = rules[0]._replace(service_level=0.0)
    levels, level = _narrowest([unset, *(rule for rule in rules if any(rule[:3]) or rule.group)], "service_level", keys)
    return [*levels, *by_class], np.where(level > 0, level, len(levels) + (0 if abc_class is None else abc_class))


def _rules(settings: Settings, grain: Grain) -> list[ItemTerms]:
    """Every source of terms as a row of one form. Of two with the same keys, the later wins."""
    default = ItemTerms(None, None, None, GRAINS[grain].lead_time, DEFAULT_SERVICE_LEVEL, 0, "lost")
    return [default, *rules_of_settings(settings), *settings.stock.item_terms, *_rules_of_suppliers(settings)]


def _rules_of_suppliers(settings: Settings) -> list[ItemTerms]:
    return [
        ItemTerms(None, None, None, lead_time, None, review, group=f"{_SUPPLIER}={name.replace(GROUP_SEPARATOR, ', ')}")
        for name, lead_time, review, *_ in settings.stock.supplier_terms
    ]


def _narrowest(rules: list[ItemTerms], term: str, keys: pl.DataFrame) -> tuple[list[Any], Ints]:
    """The distinct values of a term, and which of them each series takes."""
    setting = [rule for rule in rules if getattr(rule, term) is not None]
    named = {key: pl.Series([getattr(rule, key) for rule in setting], dtype=pl.String) for key in ROW_KEYS}
    taken = narrowest(pl.DataFrame(named), keys)
    codes: dict[Any, int] = {}
    code = np.array([codes.setdefault(getattr(rule, term), len(codes)) for rule in setting])
    return list(codes), code[taken]


def _distinct(texts: pl.Series) -> tuple[list[str], Ints]:
    return texts.unique().sort().to_list(), texts.rank("dense").to_numpy().astype(np.int64) - 1


def _distributions(lead_times: list[Any], grain: Grain) -> tuple[Floats, Floats]:
    """Lead time by outcome: periods, and probabilities."""
    parsed = [parse_lead_time(str(each)) for each in lead_times]
    periods, probabilities = np.zeros((2, len(parsed), max(map(len, parsed))))
    for row, outcomes in enumerate(parsed):
        for column, (duration, probability) in enumerate(outcomes):
            periods[row, column], probabilities[row, column] = duration.periods(grain), probability
    return periods, probabilities / probabilities.sum(axis=1, keepdims=True)


def _longest_outcome(lead_time: object, grain: Grain) -> float:
    return max(duration.periods(grain) for duration, _ in parse_lead_time(str(lead_time)))


def _review_periods(review_period: object, grain: Grain) -> float:
    return parse_duration(str(review_period), "review period").periods(grain)
