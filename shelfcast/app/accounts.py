"""Accounts, their passwords and their sign-ins."""

import hashlib
import hmac
import secrets
import sqlite3
import time
import unicodedata

from shelfcast.app.records import records
from shelfcast.app.roles import Person, Role
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.warehouse.home import Home

SHORTEST_PASSWORD = 10
LONGEST_NAME = 64
SIGN_IN_SECONDS = 12 * 3600
ATTEMPT_SECONDS = 15 * 60
ATTEMPTS_A_USER = 5
ATTEMPTS_AN_ADDRESS = 30  # an office may share one
_COST = (2**14, 8, 5)  # scrypt's n, r and p: 16 MB for each attempt
_NO_ONES_HASH = "scrypt${}${}${}$00$".format(*_COST)


class TooManyAttempts(ShelfcastError):
    pass


def add_user(home: Home, name: str, role: Role, password: str) -> None:
    name = name.strip()
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise ShelfcastError(f"{quoted(name)} cannot be a name. Give 1 to {LONGEST_NAME} printable characters.")
    row = (_key(name), name, role, _new_hash(password))
    with records(home) as connection:
        if not connection.execute("INSERT OR IGNORE INTO users VALUES (?, ?, ?, ?)", row).rowcount:
            raise ShelfcastError(f"{quoted(name)} has an account already. `shelfcast user change` changes it.")


def change_user(home: Home, name: str, role: Role | None, password: str | None) -> None:
    """A new password ends the user's sign-ins, and lifts the limit on attempts."""
    hashed = None if password is None else _new_hash(password)
    with records(home) as connection:
        sql = "UPDATE users SET role = coalesce(?, role), password = coalesce(?, password) WHERE key = ?"
        _require_user(name, connection.execute(sql, (role, hashed, _key(name))))
        if hashed:
            _forget(connection, name)


def remove_user(home: Home, name: str) -> None:
    with records(home) as connection:
        _require_user(name, connection.execute("DELETE FROM users WHERE key = ?", [_key(name)]))
        _forget(connection, name)


def users(home: Home) -> list[Person]:
    if not home.app_records.exists():
        return []
    with records(home) as connection:
        rows = connection.execute("SELECT name, role FROM users ORDER BY key").fetchall()
    return [Person(name, Role(role)) for name, role in rows]


def sign_in(home: Home, name: str, password: str, address: str) -> str:
    """Gives the token for the cookie. An unknown name fails like a wrong password, and takes as long."""
    key = _key(name)[: 4 * LONGEST_NAME]
    with records(home) as connection:
        _count_attempt(connection, key, address)
        row = connection.execute("SELECT password FROM users WHERE key = ?", [key]).fetchone()
    if not _matches(password, row[0] if row else _NO_ONES_HASH):
        raise ShelfcastError("That name and password do not match. Try again, or ask your administrator for a new one.")
    token = secrets.token_urlsafe(32)
    with records(home) as connection:
        connection.execute("DELETE FROM attempts WHERE user = ?", [key])
        connection.execute("DELETE FROM sign_ins WHERE ends < ?", [time.time()])
        connection.execute(
            "INSERT INTO sign_ins VALUES (?, ?, ?)", (_digest(token), key, time.time() + SIGN_IN_SECONDS)
        )
    return token


def signed_in(home: Home, token: str) -> Person | None:
    sql = "SELECT name, role FROM sign_ins JOIN users ON key = user WHERE token = ? AND ends > ?"
    with records(home) as connection:
        row = connection.execute(sql, (_digest(token), time.time())).fetchone()
    return Person(row[0], Role(row[1])) if row else None


def sign_out(home: Home, token: str) -> None:
    with records(home) as connection:
        connection.execute("DELETE FROM sign_ins WHERE token = ?", [_digest(token)])


def _count_attempt(connection: sqlite3.Connection, key: str, address: str) -> None:
    """Before the password is checked, so that attempts made side by side count too."""
    connection.execute("DELETE FROM attempts WHERE made < ?", [time.time() - ATTEMPT_SECONDS])
    sql = "SELECT total(user = ?), total(address = ?) FROM attempts"
    of_user, of_address = connection.execute(sql, (key, address)).fetchone()
    if of_user >= ATTEMPTS_A_USER or of_address >= ATTEMPTS_AN_ADDRESS:
        raise TooManyAttempts(f"There were too many wrong attempts. Try again in {ATTEMPT_SECONDS // 60} minutes.")
    connection.execute("INSERT INTO attempts VALUES (?, ?, ?)", (key, address, time.time()))


def _forget(connection: sqlite3.Connection, name: str) -> None:
    for table in ("sign_ins", "attempts"):
        connection.execute(f"DELETE FROM {table} WHERE user = ?", [_key(name)])


def _require_user(name: str, changed: sqlite3.Cursor) -> None:
    if not changed.rowcount:
        raise ShelfcastError(f"There is no account {quoted(name)}. `shelfcast user list` lists them.")


def _key(name: str) -> str:
    return _bytes(name.strip().casefold()).decode()


def _bytes(text: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", text).encode(errors="replace")


def _digest(token: str) -> str:
    return hashlib.sha256(_bytes(token)).hexdigest()


def _new_hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise ShelfcastError(f"That password is too short. Give at least {SHORTEST_PASSWORD} characters.")
    return _hash(password, secrets.token_hex(16), _COST)


def _hash(password: str, salt: str, cost: tuple[int, ...]) -> str:
    """The cost is stored with the hash, so that a later release can raise it."""
    n, r, p = cost
    return (
        f"scrypt${n}${r}${p}${salt}${hashlib.scrypt(_bytes(password), salt=bytes.fromhex(salt), n=n, r=r, p=p).hex()}"
    )


def _matches(password: str, hashed: str) -> bool:
    _, *cost, salt, _ = hashed.split("$")
    return hmac.compare_digest(_hash(password, salt, tuple(map(int, cost))), hashed)
