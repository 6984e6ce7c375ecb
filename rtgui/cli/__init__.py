"""The command line. Each command imports what it needs only once it is chosen."""

import atexit
import gc
import sys
from collections.abc import Sequence

from rtgui.cli.console import complain
from rtgui.cli.parser import Finished, UsageError

_UNUSABLE, _INTERRUPTED = 2, 130
# At Python's own threshold, collecting takes a tenth of the time that the libraries need to load.
_OBJECTS_PER_COLLECTION = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Collecting the libraries' objects on the way out would take a third of a second.
    atexit.register(gc.freeze)
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except Finished:
        return 0
    except KeyboardInterrupt:
        complain("rtgui: interrupted. No file was left half written.")
        return _INTERRUPTED
    except MemoryError:
        complain("rtgui: error: there is not enough memory. Try fewer or smaller inputs at once.")
        return _UNUSABLE
    except UsageError as error:
        complain(f"rtgui: error: {error}")
        return _UNUSABLE
    except Exception as error:
        from rtgui.cli.remedies import with_flags
        from rtgui.processing.problems import InputError

        if not isinstance(error, InputError):
            raise
        complain(f"rtgui: error: {with_flags(error)}")
        return _UNUSABLE


def _run(arguments: list[str]) -> int:
    match arguments:
        case ["track", *rest]:
            from rtgui.cli.analysis import track

            track(rest)
        case ["analyze", *rest]:
            from rtgui.cli.analysis import analyze

            analyze(rest)
        case ["simulate", *rest]:
            from rtgui.cli.simulation import simulate

            simulate(rest)
        case _:
            from rtgui.cli.window import launch

            return launch(arguments)
    return 0
