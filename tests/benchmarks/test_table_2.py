"""The benchmark that prints the paper's table 2."""

import sys

import pytest

from benchmarks import table_2
from shelfcast.pipeline.core.errors import ShelfcastError
from tests.builders import study_of, table_of

SALES = {"x": [10] * 11 + [15], "y": [10] * 11 + [5]}


def run(monkeypatch, tmp_path, lines, *flags):
    rows = [
        f"2024-{month + 1:02}-01,{line},{item},{sold}"
        for line, item in zip(lines, SALES, strict=True)
        for month, sold in enumerate(SALES[item])
    ]
    (tmp_path / "sales.csv").write_text("\n".join(["date,line,item,quantity", *rows]))
    monkeypatch.setattr(sys, "argv", ["table_2", str(tmp_path / "sales.csv"), *flags])
    table_2.main()


def test_prints_each_phase_in_and_out_of_sample(monkeypatch, tmp_path, capsys):
    run(monkeypatch, tmp_path, ["a|b", "a|b"], "--periods", "10", "12", "--horizon", "1")
    sections = dict(part.split("\n", 1) for part in capsys.readouterr().out.split("## ")[1:])
    assert "| a\\|b |" + " 0.00 |" * 21 in sections["sales.csv 1-10, in sample"]
    scores = table_of(
        study_of(list(SALES.values()), {"horizon": 1, "backtest": {"steps": 1}}), "composite_differentials"
    )
    expected = " | ".join(f"{value:.2f}" for value in scores["in_sample_composite_differential"])
    assert expected in sections["sales.csv 1-12, in sample"]
    assert "| Line | A | B1 |" in sections["sales.csv 1-12, out of sample"]


def test_refuses_sales_with_nothing_to_split(monkeypatch, tmp_path):
    with pytest.raises(ShelfcastError, match="nothing to split"):
        run(monkeypatch, tmp_path, ["a", "b"])
