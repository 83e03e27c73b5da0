"""The socket on which one of Shelfcast's servers listens."""

import socket
from contextlib import suppress

from shelfcast.pipeline.core.errors import ShelfcastError


def listening(host: str, port: int | None, usual_port: int) -> socket.socket:
    """Without a port it takes the usual one, or any free one if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, usual_port), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise ShelfcastError(f"Cannot listen on {host}:{port or 0}: {error}. Give another --port or --host.") from error


def address_of(host: str, port: int) -> str:
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"
