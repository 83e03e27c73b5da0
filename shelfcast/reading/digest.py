"""A fingerprint of sales that ignores the order of rows and the form of the file. It is stored, so it must not change.

Polars' own hashes may differ between its releases, and are not used.
"""

import hashlib

import numpy as np
import numpy.typing as npt
import polars as pl

from shelfcast.pipeline.history.rows import KEYS
from shelfcast.reading.files.grid import SLICE

Words = npt.NDArray[np.uint64]


def digest_of(rows: pl.DataFrame) -> str:
    hashes = [_hashes(rows[key]) for key in KEYS]
    total = 0
    for piece in rows.iter_slices(SLICE // 16):
        mixed = piece["date"].to_physical().to_numpy().astype(np.uint64)
        for key, of_code in zip(KEYS, hashes, strict=True):
            if len(of_code) > 1:
                mixed = _mixed(mixed ^ of_code[piece[key].to_physical().fill_null(len(of_code) - 1).to_numpy()])
        total += int(_mixed(mixed ^ _mixed((piece["quantity"].to_numpy() + 0.0).view(np.uint64))).sum())
    held = [key for key, of_code in zip(KEYS, hashes, strict=True) if len(of_code) > 1]
    return hashlib.sha256(f"{held} {rows.height} {total % 2**64}".encode()).hexdigest()[:32]


def _hashes(cells: pl.Series) -> Words:
    """By the code of each name; the last is for null."""
    distinct = cells.unique().drop_nulls()
    codes = distinct.to_physical().to_numpy()
    hashes = np.zeros(int(codes.max()) + 2 if len(codes) else 1, dtype=np.uint64)
    hashes[codes] = [int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) for name in distinct.to_list()]
    return hashes


def _mixed(words: Words) -> Words:
    """The finaliser of SplitMix64."""
    words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
    words ^= words >> 31
    return words
