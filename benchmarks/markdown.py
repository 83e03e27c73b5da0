"""Markdown tables, in which the benchmarks give their results."""


def table_lines(columns, rows, labels=1):
    """The first `labels` columns are aligned left, and the others right. Each row is drawn when its line is."""
    yield _line(columns)
    yield _line(["---"] * labels + ["--:"] * (len(columns) - labels))
    yield from map(_line, rows)


def print_table(title, columns, rows, labels=1):
    print(title, "", *table_lines(columns, rows, labels), "", sep="\n")


def _line(cells):
    return "| " + " | ".join(f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"
