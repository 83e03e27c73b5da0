"""Settings that name a line or a location that the sales lack. That is no error: it may not have launched yet."""

import polars as pl

from shelfcast.pipeline.core.phrases import some_names
from shelfcast.pipeline.core.settings import Settings


def unused_settings(settings: Settings, keys: pl.DataFrame, locations: pl.DataFrame | None) -> list[str]:
    named = {"line": set(settings.lines), "location": set(settings.locations)}
    unknown = {key: sorted(each - set(keys[key].unique())) for key, each in named.items()}
    listed = set() if locations is None else set(locations["location"])
    unsold = [each for each in unknown["location"] if each in listed]
    unknown["location"] = [each for each in unknown["location"] if each not in listed]
    notes = [
        f"The settings name {key}s that are not in the sales: {some_names(names)}."
        for key, names in unknown.items()
        if names
    ]
    if unsold:
        notes.append(f"A location's own holidays count once it has sales, which these lack: {some_names(unsold)}.")
    return notes
