import numpy as np
import pytest

from rtgui.processing.core.progress import silent
from rtgui.processing.inference.conditions.places import densities
from rtgui.processing.inference.conditions.splits import split
from rtgui.processing.inference.study import infer
from rtgui.processing.tracks.edits import NamedRegion, PointSource
from tests.responders import FIELD, responders, towards
from tests.samples import UNFILTERED, reading_of, sample_of

QUICK = UNFILTERED.changed("inference", resamples=20)


def around(source, points, settings=QUICK):
    given = PointSource(x=source.real, y=source.imag)
    return infer([sample_of(points, point_source=given)], settings)[0]


@pytest.mark.parametrize("source", [200 + 200j, 30 + 100j])
def test_up_the_gradient_is_towards_the_source(source):
    points = responders(towards(source), cells=200, seconds=15)
    results = around(source, points, QUICK.changed("conditions", split_by="distance"))
    found = results.chemotaxis
    assert found.drift_velocity.value > 5 * found.drift_velocity.error
    ratio = found.fits["calibrated"].down_over_up["tumble_rate"]
    assert ratio.value == pytest.approx(np.exp(1.2), abs=3 * ratio.error)
    assert found.fits["published"].down_over_up["tumble_bias_angle"].value > 1.5
    assert not {"drift", "flow"} & {notice.code for notice in results.notices}
    assert results.split.axis.startswith("Distance")


def test_a_flow_past_a_source_is_no_chemotaxis():
    results = around(100 + 200j, responders(cells=200, seconds=15, flow=-6 + 0j))
    assert "flow" in {notice.code for notice in results.notices}
    drift = results.chemotaxis.drift_velocity
    assert abs(drift.value) < 3 * drift.error


def test_even_cells_have_one_density_in_rings_that_the_field_cuts_off():
    (profile,) = around(20 + 50j, responders(cells=300, seconds=10)).chemotaxis.profiles
    assert profile.axis == "distance"
    for density in profile.curves["density"]:
        assert density.value == pytest.approx(300e6 / FIELD**2, abs=3 * density.error)
        assert density.error < 0.4 * density.value


def test_what_is_hidden_is_no_part_of_the_area():
    points = responders(cells=900, seconds=10).query("x_um > 200 or abs(y_um - 200) > 100")
    (density,) = densities([sample_of(points)], lambda _, at: np.ones((1, len(at)), bool))
    assert density.value == pytest.approx(900e6 / FIELD**2, rel=0.08)


def test_density_along_a_straight_gradient():
    points = responders(cells=300, seconds=8).query("y_um > 200 or track % 3 == 0")
    (profile,) = infer([sample_of(points, gradient_deg=90)], QUICK)[0].chemotaxis.profiles
    low, high = (
        np.mean([e.value for e in h]) for h in np.array_split(profile.curves["density"], 2)
    )
    assert profile.axis == "position"
    assert high / low == pytest.approx(3, rel=0.3)


def strip(name, left, right):
    return NamedRegion(name=name, corners=((left, 0), (right, 0), (right, FIELD), (left, FIELD)))


@pytest.fixture(scope="module")
def nervous_on_the_right():
    return responders(lambda _, place, __: np.where(place.real > 270, 1.6, 0.8), 200, 20)


def by_region(points, *regions):
    reading = reading_of(sample_of(points, regions=regions))
    return split(list(reading.marks), reading, QUICK, silent)


def test_regions_are_compared_with_the_first(nervous_on_the_right):
    regions = strip("a", 0, 130), strip("b", 130, 260), strip("c", 280, 340), strip("C", 340, 400)
    found, notices = by_region(nervous_on_the_right, *regions, strip("off", 900, 990))
    assert [level.label for level in found.levels] == ["a", "b", "c", "off"]
    same, other, off = (own["tumble_rate"] for own in found.differences)
    assert same.p_adjusted > 0.05 > 0.001 > other.p_adjusted
    assert other.value / found.levels[0].value("tumble_rate") == pytest.approx(1, abs=0.35)
    speed = found.levels[0].parameters["swimming_speed"]
    assert found.differences[0]["swimming_speed"].error < 1.7 * speed.own_error
    assert (off.value, found.densities[-1].value) == (None, None)
    assert ("off",) in [notice.subject for notice in notices]


def test_one_region_is_compared_with_the_rest(nervous_on_the_right):
    found, _ = by_region(nervous_on_the_right, strip("plug", 270, 400))
    assert [level.label for level in found.levels] == ["Outside plug", "plug"]
    assert found.differences[0]["tumble_rate"].p_adjusted < 0.001
