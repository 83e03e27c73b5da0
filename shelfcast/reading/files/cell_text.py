"""Text as a workbook's cell can hold it. Exports write it so, and a workbook that comes back is matched by it."""

import hashlib

CELL_CHARACTERS = 32_767
_NOT_XML = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}  # control characters have an escape that readers undo


def cell_text(text: str) -> str:
    """Texts that differ still do after they are cut."""
    held = text if text.isascii() else text.translate(_NOT_XML)
    if len(held) <= CELL_CHARACTERS:
        return held
    mark = f"... (cut short, {hashlib.sha256(text.encode()).hexdigest()[:8]})"
    return held[: CELL_CHARACTERS // 2] + mark  # Excel counts some characters twice
