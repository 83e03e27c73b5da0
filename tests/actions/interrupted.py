"""The command line, sending itself a signal at a chosen moment: `python interrupted.py MOMENT SIGNAL ARGUMENTS...`"""

import os
import signal
import sys
import time

from shelfcast.cli import main
from shelfcast.warehouse import publishing, versions
from shelfcast.warehouse.store import Store


def strike():
    os.kill(os.getpid(), SIGNAL)
    time.sleep(600)  # a signal that is not fatal ends this


def strike_after(owner, name, is_due=lambda *arguments: True):
    work = getattr(owner, name)

    def struck(*arguments):
        work(*arguments)
        if is_due(*arguments):
            strike()

    setattr(owner, name, struck)


def half_copied(source, target):
    target.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    strike()


MOMENT, SIGNAL = sys.argv.pop(1), signal.Signals[sys.argv.pop(1)]
if MOMENT == "publishing":
    publishing._copy = half_copied
elif MOMENT == "reporting":
    strike_after(versions, "make_current", lambda store, version, flags: version.kind == "forecast")
elif MOMENT == "first report":
    strike_after(versions, "mark_reported")
else:
    strike_after(Store, "append", lambda store, table, *rest: table == MOMENT)
main()
