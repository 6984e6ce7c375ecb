"""The command line. Each command imports what it needs only once it is chosen."""

import sys
from collections.abc import Sequence

from rtgui.cli.console import complain
from rtgui.cli.parser import Finished, UsageError
from rtgui.cli.start_up import tune_interpreter

_UNUSABLE, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    tune_interpreter()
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
        from rtgui.cli.analysis import with_flags
        from rtgui.processing.core.problems import InputError

        if not isinstance(error, InputError):
            raise
        complain(f"rtgui: error: {with_flags(error)}")
        return _UNUSABLE


def _run(arguments: list[str]) -> int:
    match arguments:
        case ["check", *rest]:
            from rtgui.cli.analysis import check

            check(rest)
        case ["track", *rest]:
            from rtgui.cli.analysis import track

            track(rest)
        case ["analyze", *rest]:
            from rtgui.processing.report.second_process import second_process

            with second_process():
                from rtgui.cli.analysis import analyze

                analyze(rest)
        case ["simulate", *rest]:
            from rtgui.cli.simulation import simulate

            simulate(rest)
        case _:
            from rtgui.cli.window import launch

            return launch(arguments)
    return 0
