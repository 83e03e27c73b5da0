"""How often each verdict comes out on generated lines whose right answer is known, and how steady it is on real ones.

python -m benchmarks.verdicts
"""

from functools import partial

import numpy as np

from benchmarks.markdown import table_lines
from benchmarks.real_sets import real_panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.models import appendix
from tests.builders import study_of, table_of
from tests.pipeline.studies.top_down.generated import steady_and_noisy, trending_apart

LINES = 50
RUNS = 16
MONTHS = (24, 36, 60)
CASES = {
    "Steady shares, 4 noisy items, with a season": partial(steady_and_noisy, items=4),
    "Steady shares, 12 noisy items, with a season": steady_and_noisy,
    "Steady shares, 12 noisy items, flat": partial(steady_and_noisy, season=0, growth=0),
    "6 items trending apart": trending_apart,
    "6 items trending apart, with a season": partial(trending_apart, season=0.2),
}


def verdict_counts(generate, months):
    lines = [generate(np.random.default_rng(seed), months=months) for seed in range(LINES)]
    names = [str(seed) for seed, sales in enumerate(lines) for _ in sales]
    study = study_of(np.vstack(lines), {"models": [model.name for model in appendix.MODELS]}, lines=names)
    verdicts = table_of(study, "strategy")["verdict"]
    return " / ".join(str((verdicts == each).sum()) for each in ("top-down", "about equal", "bottom-up"))


def steadiness(name):
    """Of a run in each of the last months."""
    panel, cache = real_panel(name), Keeper()
    cuts = panel.calendar.length - np.arange(RUNS)
    verdicts = np.array(
        [Evaluation(panel.until(cut), Settings(), keeper=cache).frame("strategy")["verdict"] for cut in cuts]
    )
    shares = [(verdicts != "about equal").mean(), *((verdicts[lag:] != verdicts[:-lag]).mean() for lag in (1, 3))]
    return [name, str(verdicts.shape[1]), *(f"{share:.0%}" for share in shares)]


if __name__ == "__main__":
    columns = [f"{LINES} lines each", *(f"{months} months" for months in MONTHS)]
    rows = ([case, *(verdict_counts(generate, months) for months in MONTHS)] for case, generate in CASES.items())
    print(*table_lines(columns, rows), sep="\n")
    columns = ["Set", "Lines", "Not `about equal`", "Changed after a month", "After three"]
    print("", *table_lines(columns, map(steadiness, ("stallion", "pbs"))), sep="\n")
