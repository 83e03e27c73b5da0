"""Names that a spreadsheet or another system spells differently from the sales."""

import polars as pl

_IN_BRACKETS = r"^\[([^\]]+)\]"  # Odoo: Tea
_WITH_NAME = (r"^(.+?)\s+\(.*\)$", r"^(.+?)(?: [-\u2013|]|:) ", r":([^:]+?)(?:\s+\(.*\))?$")


def respellings(cells: pl.Series, known: pl.Series, may_add_names: bool = False) -> dict[str, str]:
    """The sales' own spelling of each name that has another here, where nothing else could be meant.

    `cells` and `known` are distinct. A file that has both `007` and `7` tells of two items.
    """
    is_known = cells.is_in(known.implode())
    if is_known.all():
        return {}
    free = pl.DataFrame({"known": known}).with_columns(key=plain_names(known)).filter(pl.col("key").is_unique())
    free = free.filter(~pl.col("known").is_in(cells.filter(is_known).implode()))
    unknown = cells.filter(~is_known)
    found = _matched(unknown, unknown.str.extract(_IN_BRACKETS).fill_null(unknown), free)
    # `Lamp (black)` may be another item than `Lamp`, unless the whole column writes a name beside the code.
    if may_add_names and not found and not is_known.any():
        codes = [code for each in _WITH_NAME if (code := unknown.str.extract(each)).count() > len(unknown) / 2]
        found = max((_matched(unknown, each, free, True) for each in codes), key=len, default={})
        return found if len(found) > 1 else {}
    return found


def _matched(cells: pl.Series, codes: pl.Series, free: pl.DataFrame, one_each: bool = False) -> dict[str, str]:
    pairs = pl.DataFrame({"cell": cells, "key": plain_names(codes), "code": codes}).join(
        free, on="key", maintain_order="left"
    )
    differs = pl.col("cell") if one_each else pl.col("code").str.to_lowercase().str.replace_all(r"^'|\s", "")
    return dict(pairs.filter(differs.n_unique().over("key") == 1).select("cell", "known").iter_rows())


def plain_names(names: pl.Series) -> pl.Series:
    """Without case, spaces, leading zeros, and what spreadsheets add to keep a code as text or make it a number."""
    text = names.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s", "")
    text = text.str.replace(r"""^="(.*)"$|^['\u2019](.*)$|^(\d+)[.,]0+$""", "$1$2$3")
    return text.str.replace(r"^0+(.)", "$1")
