"""Countries and their parts, as the `holidays` library names them: `DE`, `US-CA`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator

from shelfcast.pipeline.core.phrases import quoted, some

if TYPE_CHECKING:
    from holidays import HolidayBase


def holidays_in(region: str, years: Iterable[int] = (), *, with_unofficial: bool = False) -> "HolidayBase":
    """Named in English whatever the machine's language is, so that results do not follow it."""
    import holidays

    country, _, part = region.partition("-")
    try:
        whole = holidays.country_holidays(country)
    except (NotImplementedError, TypeError):
        raise ValueError(f"no country has the code {quoted(country)}. Give an ISO code, such as DE or US-CA") from None
    parts = {name.upper(): name for name in whole.subdivisions}
    if part and part not in parts:
        raise ValueError(f"{country} has no part {quoted(part)}. It has {some(parts, 60) or 'none'}")
    categories = tuple(each for each in whole.supported_categories if each != "school") if with_unofficial else None
    return holidays.country_holidays(
        country, parts.get(part), years=list(years), language="en_US", categories=categories
    )


def _tidy(given: object) -> object:
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        return given
    regions = sorted({name.strip().upper().replace("_", "-") for name in names} - {""})
    for region in regions:
        holidays_in(region)
    return tuple(regions)


Regions = Annotated[tuple[str, ...], BeforeValidator(_tidy)]
