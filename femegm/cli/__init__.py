"""The femegm command. Only argparse is loaded until a command runs, so that --help answers at once."""

import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence

from femegm.cli.arguments import BAD_INPUT, FAILED, INTERRUPTED, parser
from femegm.errors import ConvergenceError, InputError, ResultWarning
from femegm.files import NO_ROOM
from femegm.progress import progress_bar


def main(arguments: Sequence[str] | None = None) -> int:
    _escape_what_cannot_be_shown()
    options = parser().parse_args(arguments)
    try:
        return _run(options)
    except InputError as error:
        return _stop(str(error), BAD_INPUT)
    except ConvergenceError as error:
        return _stop(str(error), FAILED)
    except MemoryError:
        return _stop("Out of memory. Use a coarser mesh, a lower order or a looser tolerance.", FAILED)
    except KeyboardInterrupt:
        resumable = options.command == "sweep" and options.output
        return _stop("Stopped. The same command resumes the sweep." if resumable else "Stopped.", INTERRUPTED)
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        _discard_output()
        return 0
    except Exception as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            return _out_of_room(error)
        if os.environ.get("FEMEGM_TRACEBACK"):
            raise
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return _stop(
            f"femegm itself failed ({type(error).__name__}: {error}), at line {frame.lineno} of "
            f"{os.path.basename(frame.filename)}. Please report it, with the case; FEMEGM_TRACEBACK=1 shows more.",
            FAILED,
        )


def _escape_what_cannot_be_shown() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A legacy code page cannot show every name.


def _run(options: Namespace) -> int:
    from femegm.cli import commands, materials

    command = materials.materials if options.command == "materials" else getattr(commands, options.command)
    with warnings.catch_warnings(), progress_bar(sys.stderr.isatty()):
        warnings.simplefilter("ignore", ResultWarning)  # The commands print these themselves.
        warnings.simplefilter("ignore", RuntimeWarning)  # Overflow is reported where it matters.
        warnings.showwarning = lambda message, *_, **__: print(f"Note: {message}", file=sys.stderr)
        status = command(options) or 0
        sys.stdout.flush()
        return status


def _discard_output() -> None:
    """Python would otherwise try the failed write again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _out_of_room(error: OSError) -> int:
    """Named outputs report their own failures. This is for redirected output, and for temporary files."""
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    place = error.filename or "the output or a temporary file"
    return _stop(f"Cannot write {place} ({error.strerror}). Make room on the disk, or use another.", BAD_INPUT)


def _stop(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
