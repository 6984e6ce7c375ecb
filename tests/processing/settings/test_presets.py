from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.settings import Settings
from rtgui.processing.settings.presets import load_preset, save_preset

CHANGED = Settings().changed("segmentation", polarity="dark", max_area_um2=12.5)
TEXT = '# Größe in µm\n[segmentation]\npolarity = "dark"\nmax_area_um2 = 12.5\n'
NAMES = [f"{name}.{spec.name}" for name, section in Settings() for spec in section.specs()]
VALUES = ["1", "-1", "0.5", "nan", "inf", "1e400", "9" * 400, "true", '"a"', "[]", "{}", "12:00:00"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("presets") / "настройки 1.toml"


def load(path, content, base=None):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_preset(path, base)


def test_a_saved_preset_sets_everything(path):
    save_preset(CHANGED, path)
    assert load_preset(path, Settings().changed("filters", enabled=False)) == CHANGED


def test_a_preset_of_format_1_keeps_its_behaviour():
    loaded = load_preset(Path(__file__).with_name("format-1.toml"))
    assert (loaded.segmentation.recipe, loaded.segmentation.erosion_radius_um) == ("paper", 0.45)
    assert (loaded.tracking.learn_speed, loaded.tracking.max_speed_um_s) == (False, 80)
    assert (loaded.filters.learn_displacement, loaded.filters.min_displacement_um) == (False, 10)
    assert loaded.inference.pattern == "tumble"


def test_a_preset_of_format_2_opens():
    loaded = load_preset(Path(__file__).with_name("format-2.toml"))
    assert (loaded.segmentation.recipe, loaded.segmentation.cell_width_um) == ("auto", 0.8)
    assert loaded.tracking.learn_speed


def test_a_value_that_is_given_is_not_learned(path):
    loaded = load(path, "segmentation.min_area_um2 = 2\ntracking.max_speed_um_s = 80")
    assert (loaded.segmentation.recipe, loaded.tracking.learn_speed) == ("paper", False)
    assert loaded.filters.learn_displacement
    assert load(path, "format = 1").segmentation.recipe == "paper"


def test_what_is_left_out_stays(path):
    loaded = load(path, TEXT, Settings().changed("filters", enabled=False))
    assert loaded == CHANGED.changed("filters", enabled=False)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace('"dark"', "“Dark”"),
        TEXT.replace(" = ", "\xa0=\xa0"),
    ],
    ids=["marked", "utf-16", "cp1252", "windows", "typographic", "no-break spaces"],
)
def test_however_it_is_saved_it_reads_alike(path, content):
    assert load(path, content) == CHANGED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n", "empty"),
        (TEXT.replace("12.5", "12,5"), "line 4.*decimal point"),
        (TEXT.replace("12.5", '"1.000"'), "takes a number"),
        (TEXT.replace("12.5", "true"), "takes a number"),
        (TEXT.replace("12.5", "nan"), "takes a number"),
        (TEXT.replace("dark", "grey"), '"auto" or "dark"'),
        (TEXT.replace("polarity", "polarty"), "Did you mean polarity"),
        (TEXT.replace("segmentation", "Segmentation"), "Did you mean segmentation"),
        (TEXT.replace("segmentation", "tracking"), r"belongs under \[segmentation\]"),
        ("format = 3\n", "newer rtgui"),
    ],
)
def test_refusals_name_the_file_and_the_cause(path, content, cause):
    with pytest.raises(InputError, match=f"^{path.name}: .*{cause}"):
        load(path, content)


@given(
    st.tuples(st.sampled_from([*NAMES, "format", "tracking"]), st.sampled_from(VALUES)).map(
        " = ".join
    )
    | st.binary(max_size=20).map(TEXT.encode().__add__)
)
def test_any_content_loads_or_is_explained(path, content):
    try:
        settings = load(path, content)
    except InputError as error:
        assert str(error).startswith(path.name)
    else:
        save_preset(settings, path)
        assert load_preset(path) == settings
