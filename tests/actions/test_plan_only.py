import pytest

from shelfcast.pipeline.models import fitting
from shelfcast.pipeline.studies import STUDIES
from tests.homes import MONTHS, NEXT, ORIGIN, SETTINGS, query, results, sales, saved, shelfcast


def test_the_plan_alone_is_the_same_plan_and_the_studies_can_follow(empty_home, tmp_path, first_run, monkeypatch):
    fitted, fit = set(), fitting.fit_origin
    monkeypatch.setattr(fitting, "fit_origin", lambda *given: fitted.update(given[2]) or fit(*given))
    whole = results(first_run[0], ORIGIN)
    shelfcast(empty_home, "run", saved(sales(), tmp_path / "sales.csv"), "--plan-only")
    assert results(empty_home, ORIGIN) == whole | {name: [] for name in STUDIES}
    assert "theta" in fitted and "single_smoothing" not in fitted
    assert "Nothing new" in shelfcast(empty_home, "run", "--plan-only")

    fitted.clear()
    shelfcast(empty_home, "run")
    assert results(empty_home, ORIGIN) == whole
    assert "theta" not in fitted and "single_smoothing" in fitted
    assert query(empty_home, "SELECT count(*) FROM versions WHERE kind = 'forecast'") == [(1,)]
    assert "Nothing new" in shelfcast(empty_home, "run", "--plan-only")


def test_an_adjustment_of_the_plan_alone_makes_no_study(home, next_month):
    shelfcast(home, "run", next_month, "--plan-only")
    shelfcast(home, "adjust", "--item", "Green", "--period", MONTHS[15], "--add", 1)
    assert query(home, "SELECT DISTINCT origin FROM strategy") == [(ORIGIN,)]
    assert query(home, "SELECT origin FROM adjustments") == [(NEXT,)]


@pytest.mark.parametrize("retention", ["", "[retention]\norigins = 2\n"])
def test_studies_are_made_once_in_so_many_periods_or_when_asked(empty_home, tmp_path, retention):
    (empty_home / "shelfcast.toml").write_text(f"{SETTINGS}[studies]\nevery = 2\n{retention}")
    shelfcast(empty_home, "ingest", saved(sales(), tmp_path / "sales.csv"))
    span, studied = ("--from", MONTHS[11], "--to", ORIGIN), "SELECT DISTINCT origin FROM strategy ORDER BY 1"
    shelfcast(empty_home, "backfill", *span)
    assert query(empty_home, studied) == [(MONTHS[11],), (ORIGIN,)]
    assert "Nothing new" in shelfcast(empty_home, "backfill", *span)
    shelfcast(empty_home, "run", "--as-of", MONTHS[12], "--with-studies")
    assert query(empty_home, studied) == [(month,) for month in MONTHS[11:14]]
