"""What the user can mend ends in one message and no traceback."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from shelfcast.running.failures import SAFE, is_interrupt, reason_of

Arguments = ParamSpec("Arguments")

FAILED, INTERRUPTED = 1, 130


def explained(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @wraps(command)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            command(*args, **kwargs)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except BaseException as error:
            if is_interrupt(error):
                message, code = f"Stopped. {SAFE} Run the command again to carry on.", INTERRUPTED
            elif reason := reason_of(error):
                message, code = f"Error: {reason}", FAILED
            else:
                raise
            from shelfcast.cli.terminal import inert

            print(inert(message), file=sys.stderr)
            raise typer.Exit(code) from None

    return guarded
