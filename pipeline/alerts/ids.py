"""An alert's id: short enough to type, and never a number or a formula to a spreadsheet."""

from base64 import b32encode
from hashlib import blake2b

ID_PATTERN = "A-[A-Z2-7]{8}"


def alert_id(cause: str) -> str:
    return "A-" + b32encode(blake2b(cause.encode(), digest_size=5).digest()).decode()
