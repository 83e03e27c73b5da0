"""Makes the small homes that every later release must open whole: `python -m tests.warehouse.format_fixture`.

Run it once for each new format, and never replace the files of a format that has been released.
"""

import hashlib
import json
import tarfile
import tempfile
from pathlib import Path

from shelfcast.warehouse import schema
from tests.homes import MONTHS, NEXT, correction, new_home, sales, saved, shelfcast, stored
from tests.warehouse.later_loads import load_them

FOLDER = Path(__file__).with_name("formats")
PLANNERS_FILES = {
    "drivers": "date,item,promotion\n2022-05-01,Green,1\n2022-11-01,Green,1\n2023-05-01,Green,1\n",
    "items": "item,like,launch,pack,supplier\nCup,Mug,2023-05-01,6,Acme\n",
    "stock": "item,on_hand\nGreen,20\nMug,500\n",
    "open-orders": "item,quantity,due\nGreen,30,2023-04-20\n",
}


def digest(home, view, columns, condition="true"):
    rows = stored(home, f"SELECT {', '.join(map(schema.quoted, columns))} FROM {view} WHERE {condition} ORDER BY ALL")
    return [len(rows), hashlib.sha256(repr(rows).encode()).hexdigest()[:16]]


def contents(home):
    """Columns and a digest of each table's history, and of the loads. Sums are left out: their last bit may vary."""
    histories = stored(home, "SELECT DISTINCT 'history.' || table_name FROM stored.materializations ORDER BY 1")
    views = ["loads", "raw_sales", "rejected_rows", "planner_loads", "origins", "versions"]
    views += [name for (name,) in histories]
    columns = {view: [row[0] for row in stored(home, f"DESCRIBE {view}")] for view in views}
    return {view: {"columns": names, "digest": digest(home, view, names)} for view, names in columns.items()}


def make(folder):
    home = new_home(folder / "home")
    shelfcast(home, "run", saved(sales(), folder / "generated.csv"))
    shelfcast(home, "run", saved(correction(MONTHS[12], 90), folder / "correction.csv"))
    shelfcast(home, "ingest", saved(correction(MONTHS[3], 9000), folder / "wrong.csv"))
    shelfcast(home, "withdraw", 3)
    last = saved(sales(NEXT, NEXT), folder / "next.csv")
    last.write_text(last.read_text() + f"{NEXT},Tea,White,lots\n")
    for kind, text in PLANNERS_FILES.items():
        (folder / f"{kind}.csv").write_text(text)
    files = [each for kind in PLANNERS_FILES for each in (f"--{kind}", folder / f"{kind}.csv")]
    shelfcast(home, "run", last, "--skip-bad-rows", *files)
    shelfcast(home, "adjust", "--line", "Tea", "--start", MONTHS[15], "--end", "2023-06", "--percent", 10)
    (home / "contents.json").write_text(json.dumps(contents(home), indent=1))
    pack(home, "format", "contents.json")
    load_them(home := new_home(folder / "later"), folder)
    pack(home, "later-loads")


def pack(home, kind, *more):
    with tarfile.open(FOLDER / f"{kind}-{schema.newest_format()}.tar.xz", "w:xz") as archive:
        for name in ("warehouse.duckdb", "shelfcast.toml", *more):
            with (home / name).open("rb") as file:
                entry = tarfile.TarInfo(name)
                entry.size = (home / name).stat().st_size
                archive.addfile(entry, file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
