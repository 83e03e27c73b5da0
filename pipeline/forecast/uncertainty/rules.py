"""The rules of the error model, each with the constant that sets its strength."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """In the order in which they apply. `benchmarks.ablations` switches each off by its neutral value."""

    # The noise in a node's sales.
    seasonal_noise: bool = True
    """It is measured around the last period or season, where that is less than around a smoothed level."""
    restated_noise: bool = True
    """Where the sales as loaded mislead, the level and noise are those of the cleaned sales."""
    since_change: bool = True
    """Errors and sales from before a change of level are dropped."""
    new_item_noise: bool = True
    """A new item starts from a noise that is a share of its level."""
    idle_when_silent: bool = True
    """A node that has not sold lately is pooled with those that have stopped."""

    # Its scale.
    level_share: float = 0.5
    """Of the usual sales, beside the forecast, in what errors are proportional to."""
    off_season: float = 10.0
    """A forecast so many times below the usual sales is a closed day or an off-season, not an error."""
    history_errors: float = 12.0
    """The noise counts as this many of the node's own errors, over the root of the span."""
    largest_error: float = 5.0
    """Times the noise, so that an accident does not set a scale."""
    relative_to_catalogue: bool = True
    """A node's errors count as they compare with the catalogue's."""

    # The shape of its pool.
    bands: bool = True
    """Pools are split by the scale over the forecast."""
    accidents: float = 2.0
    """So many of a pool's far errors are pulled in, for each period of the span."""
    centring: float = 2.0
    """Independent origins after which half of a bias is believed."""
    leaning: float = 1.0
    """The rung before counts as this many independent origins."""

    # The shape of its own sales.
    own_weight: float = 0.8
    """Where those sales are plentiful, and as widely spread as the node's errors."""
    largest_own: float = 8.0
    """Times the noise: how far above its level a sale counts."""
    floor_pull: float = 3.0
    """How far low quantiles stay at their usual level, for each share of the mean by which the median lies below it."""


RULES = Rules()
