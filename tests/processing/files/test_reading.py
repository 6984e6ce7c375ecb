import importlib
import struct
from pathlib import Path

import av
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import reading

PATH = Path("a.avi")


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda: av.open("a.avi", withdrawn=1), TypeError),
        (lambda: av.withdrawn, AttributeError),
        (lambda: importlib.import_module("av.withdrawn"), ImportError),
        (lambda: misspelt, NameError),  # noqa: F821
    ],
)
def test_a_fault_in_code_or_a_changed_library_is_no_fault_of_the_input(fault, kind):
    with pytest.raises(kind), reading(PATH, "a video"):
        fault()


@pytest.mark.parametrize("fault", [lambda: None + 1, lambda: {}["Width"], lambda: PATH.withdrawn])
def test_a_failure_that_may_be_either_does_not_blame_the_file(fault):
    with pytest.raises(InputError, match=r"^a\.avi: .*report") as caught, reading(PATH, "a video"):
        fault()
    assert "damaged" not in str(caught.value)


def test_a_parser_that_runs_out_of_bytes_means_damage():
    with pytest.raises(InputError, match=r"^a\.avi: .*damaged"), reading(PATH, "a video"):
        struct.unpack("<I", b"ab")
