"""Cameras that write a movie frame by frame."""

import tifffile


def append_page(path, frame):
    """To a plain multi-page TIFF."""
    tifffile.imwrite(path, frame, append=True, bigtiff=True, metadata=None)


def write_frames(target, frames, numbers):
    """Into a TIFF if `target` is named like one, and otherwise into a folder."""
    for number in numbers:
        if target.suffix == ".tif":
            append_page(target, frames[number])
        else:
            target.mkdir(exist_ok=True)
            tifffile.imwrite(target / f"frame_{number:05}.tif", frames[number])
