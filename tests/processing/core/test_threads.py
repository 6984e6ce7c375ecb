import pytest

from rtgui.processing.core.progress import Cancelled, Step, silent
from rtgui.processing.core.threads import ahead


def test_work_done_ahead_tells_its_progress_and_is_cancelled_with_the_block():
    steps, ended = [], []

    def endless(progress):
        try:
            while True:
                progress(Step("Working", 0.5))
        except Cancelled:
            ended.append(True)
            raise

    def cancel(step):
        steps.append(step)
        raise Cancelled

    with pytest.raises(Cancelled), ahead(endless) as result:
        result(cancel)
    assert (steps, ended) == ([Step("Working", 0.5)], [True])
    with ahead(lambda _: 7) as result:
        assert result(silent) == 7
