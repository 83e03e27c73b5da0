from tests.homes import MONTHS, NEXT, ORIGIN, fingerprint, query, shelfcast, stored

PLAN = "SELECT item, step, plan FROM demand_plan WHERE level = 'item' AND origin = '{}' ORDER BY ALL"


def plan_at(home, origin):
    return {(item, step): plan for item, step, plan in query(home, PLAN.format(origin))}


def test_files_from_the_inbox_reach_the_plan_and_can_be_withdrawn(home):
    before, inbox = plan_at(home, ORIGIN), home / "inbox"
    (inbox / "items" / "new.csv").write_text("item,like,like_factor,colour\nMint,Green,2,red\n")
    (inbox / "adjustments" / "fair.csv").write_text(f"item,period,add\nMint,{NEXT},5\n")
    (inbox / "adjustments" / "bad.csv").write_text(f"item,period,add\nMug,{NEXT},1\nMug,{NEXT},lots\n")
    printed = shelfcast(home, "run", fails=True)
    assert "'colour'" in printed and "row 3" in (inbox / "adjustments/failed/bad.csv.reason.txt").read_text()
    after = plan_at(home, ORIGIN)
    assert (after["Mint", 1], after["Mug", 1]) == (2 * before["Green", 1] + 5, before["Mug", 1])
    assert query(home, "SELECT load, kind FROM planner_loads") == [(2, "items"), (3, "adjustments")]
    assert "fair.csv" in shelfcast(home, "status")

    unchanged = fingerprint(home / "warehouse.duckdb")
    assert "changes nothing" in shelfcast(home, "run", "--adjustments", inbox / "adjustments/loaded/fair.csv")
    assert fingerprint(home / "warehouse.duckdb") == unchanged

    shelfcast(home, "backfill", "--from", MONTHS[12], "--to", MONTHS[12])
    assert query(home, "SELECT DISTINCT origin FROM adjustments") == [(ORIGIN,)]

    shelfcast(home, "withdraw", 2, 3)
    assert plan_at(home, ORIGIN) == before


def test_a_bad_planners_file_keeps_out_the_sales_that_come_with_it(home, next_month, tmp_path):
    (tmp_path / "items.csv").write_text("item,launch\nMint,soon\n")
    assert "not a date" in shelfcast(home, "ingest", next_month, "--items", tmp_path / "items.csv", fails=True)
    assert stored(home, "SELECT load FROM loads UNION ALL SELECT load FROM planner_loads") == [(1,)]


def test_a_later_item_file_wins_until_it_is_withdrawn_and_a_doubtful_flag_is_a_warning(home, tmp_path):
    files = {"old": "line,item,stop\nTea,Green,2030-01-01\n", "new": f"item,stop\nGreen,{NEXT}\n"}
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    printed = shelfcast(home, "run", *(f"--items={tmp_path / name}.csv" for name in files), "--lead-time", 7)
    assert plan_at(home, ORIGIN)["Green", 1] == 0 and "Warning: The lead time 7" in printed
    shelfcast(home, "withdraw", 3)
    assert plan_at(home, ORIGIN)["Green", 1] > 0
