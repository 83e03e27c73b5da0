"""The files of a source of sales as one, by the rules for files that are given together."""

import hashlib
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.history.deciding.loads import Decider, fitting_grain
from shelfcast.pipeline.history.decisions import Load, Stated
from shelfcast.pipeline.history.rows import ROW_SCHEMA
from shelfcast.reading import SalesFile
from shelfcast.sources.ingest import raise_questions, timed_rows
from shelfcast.sources.session import Session

_PLACE = "place"


def as_one_file(session: Session, name: str, given: Sequence[SalesFile]) -> SalesFile:
    """`given` is oldest first. A copy of a file adds nothing."""
    files = list({file.digest: file for file in given}.values())
    if len(files) == 1:
        return replace(files[0], name=name)
    config = session.config
    stated: Stated = "setting" if config.overlap else "default"
    loads = [
        Load(at, file.name, timed_rows(file).with_row_index(_PLACE), file.grain, config.overlap or "replace", 1, stated)
        for at, file in enumerate(files, 1)
    ]
    history = Decider(loads, {}, {}, fitting_grain(loads), config.input.fiscal)
    raise_questions(loads, history.outcomes)
    kept = [(file, piece) for load, file in zip(loads, files, strict=True) for piece in history.rows[load.id]]
    rows = pl.concat(piece.select(ROW_SCHEMA.names()) for _, piece in kept)
    groups = [piece.select(_PLACE, *(cells[piece[_PLACE]] for cells in file.groups)) for file, piece in kept]
    drivers = [file.drivers for file in files if file.drivers is not None]
    notes = [
        type(note)(f"{file.name}: {note}")
        for load, file in zip(loads, files, strict=True)
        for note in (*file.notes, *history.outcomes[load.id].notes)
    ]
    return SalesFile(
        name,
        rows,
        next((file.grain for file in files if file.grain), None),
        dict(ChainMap(*(file.columns for file in reversed(files)))),
        [f"{counted(len(files), 'file')} read as one. The newest is {files[-1].name}.", *files[-1].how_read],
        notes,
        pl.concat(file.rejected for file in files),
        hashlib.sha256(" ".join(file.digest for file in files).encode()).hexdigest()[:32],
        pl.concat(drivers).unique(pl.exclude("value", "label"), keep="last", maintain_order=True) if drivers else None,
        None,
        dict(ChainMap(*(file.learnt for file in reversed(files)))),
        pl.concat(groups, how="diagonal").drop(_PLACE) if any(file.groups.width for file in files) else files[0].groups,
    )
