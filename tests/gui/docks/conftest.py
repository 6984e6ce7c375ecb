from tests.gui.review.conftest import bench, movie, table  # noqa: F401
