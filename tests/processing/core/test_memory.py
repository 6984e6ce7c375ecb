import numpy as np
import pytest

from rtgui.processing.core.memory import free_idle_memory, recycled, recycled_zeros

SHAPE = 512, 512


@pytest.fixture(autouse=True)
def nothing_idle():
    free_idle_memory()


def test_memory_serves_again_and_zeros_are_zeros():
    first = recycled(SHAPE, np.float32)
    first[:], address = 7, first.ctypes.data
    del first
    held = np.empty(4 * 512 * 512 + 64, np.uint8)  # would get that memory, had it been freed
    second = recycled_zeros(SHAPE, np.uint32)
    assert second.ctypes.data == address and not np.shares_memory(second, held)
    assert (second.shape, second.dtype, second.any()) == (SHAPE, np.uint32, False)


@pytest.mark.parametrize(
    "part", [lambda a: a[3:5].T[::2], lambda a: a.ravel().view("u4"), memoryview]
)
def test_memory_is_not_given_away_while_any_view_of_it_lives(part):
    image = recycled(SHAPE, np.float32)
    image[:] = 7
    view = part(image)
    del image
    others = [recycled_zeros(SHAPE, np.float32) for _ in range(3)]
    assert np.all(view) and not any(np.shares_memory(view, other) for other in others)
