"""Writes what Micro-Manager writes. Each function names the source that its layout follows."""

import json
import struct

import tifffile

_SHORT, _LONG, _RATIONAL = 3, 4, 5


def _directory(at, image, text, first_of_stack=False, pixels_last=False):
    """A page at offset `at`, with the offsets of its pixels and its JSON and that of its link."""
    rgb, real = image.ndim == 3, image.dtype.kind == "f"
    count = 13 + 4 * first_of_stack + real
    values = at + 2 + 12 * count + 4
    after_bits = values + 6 * rgb
    pixels = after_bits + 16 * pixels_last
    resolution = after_bits if pixels_last else pixels + image.nbytes
    tags = after_bits + 16 + image.nbytes
    entries = [
        *((256, _LONG, 1, image.shape[1]), (257, _LONG, 1, image.shape[0])),
        (258, _SHORT, 3, values) if rgb else (258, _SHORT, 1, 8 * image.itemsize),
        *((259, _SHORT, 1, 1), (262, _SHORT, 1, 2 if rgb else 1)),
        *[(270, 2, 0, 0)] * (2 * first_of_stack),  # filled in only when the run ends well
        *((273, _LONG, 1, pixels), (277, _SHORT, 1, 3 if rgb else 1)),
        *((278, _SHORT, 1, image.shape[0]), (279, _LONG, 1, image.nbytes)),
        *((282, _RATIONAL, 1, resolution), (283, _RATIONAL, 1, resolution + 8)),
        (296, _SHORT, 1, 3),
        *[(339, _SHORT, 1, 3)] * real,
        *[(50838, _LONG, 0, 0), (50839, 1, 0, 0)] * first_of_stack,
        (51123, 2, len(text), tags),
    ]
    page = struct.pack("<H", count) + b"".join(struct.pack("<HHII", *e) for e in entries)
    page += struct.pack("<I", tags + len(text)) + struct.pack("<3H", 8, 8, 8) * rgb
    parts = [image.tobytes(), struct.pack("<4I", 10_000, 1, 10_000, 1)]
    return page + b"".join(parts[:: -1 if pixels_last else 1]) + text, pixels, tags, values - 4


def summary(**changes):
    return {"MicroManagerVersion": "2.0.1", "Interval_ms": 0, "Prefix": "run", **changes}


def write_stack(path, planes, indexed=None, **settings):
    """After MultipageTiffWriter.java. `planes` holds (channel, time, position, elapsed ms, image).

    With `indexed`, the program crashed when so many planes had reached the index.
    """
    head, room = json.dumps(summary(**settings)).encode(), len(planes) + 10
    index = 40 + len(head)
    data = bytearray(b"II*\0" + struct.pack("<3I", index + 8 + 20 * room, 54773648, index))
    data += bytes(16) + struct.pack("<2I", 2355492, len(head)) + head
    data += struct.pack("<2I", 3453623, room if indexed else len(planes)) + bytes(20 * room)
    for number, (channel, time, position, elapsed, image) in enumerate(planes):
        tags = {"ElapsedTime-ms": elapsed, "PixelSizeUm": 0.65, "SliceIndex": 0}
        tags |= {"ChannelIndex": channel, "FrameIndex": time, "PositionIndex": position}
        if number < (indexed or room):
            entry = channel, 0, time, position, len(data)
            struct.pack_into("<5I", data, index + 8 + 20 * number, *entry)
        page, *_, link = _directory(len(data), image, json.dumps(tags).encode() + b"\0", not number)
        data += page
    if indexed:
        data += bytes(5000)  # the file was made at its full size
    else:
        struct.pack_into("<I", data, link, 0)
    path.write_bytes(data)


def write_ndtiff(folder, files, **settings):
    """After ndstorage's ndtiff_file.py. Each of `files` holds (axes, metadata, image)."""
    head, index = json.dumps(settings).encode(), b""
    for number, planes in enumerate(files):
        name = f"run_NDTiffStack{f'_{number}' if number else ''}.tif"
        data = bytearray(b"II*\0" + struct.pack("<4I", 28 + len(head), 483729, 3, 3))
        data += struct.pack("<2I", 2355492, len(head)) + head
        for axes, metadata, image in planes:
            text, key = json.dumps({"Axes": axes, **metadata}).encode(), json.dumps(axes).encode()
            page, pixels, tags, link = _directory(len(data), image, text, pixels_last=True)
            data += page
            kind = 2 if image.ndim == 3 else image.itemsize - 1
            index += struct.pack("<I", len(key)) + key + struct.pack("<I", len(name))
            index += name.encode() + struct.pack("<I2i", pixels, *image.shape[1::-1])
            index += struct.pack("<2iI2i", kind, 0, tags, len(text), 0)
        struct.pack_into("<I", data, link, 0)
        (folder / name).write_bytes(data)
    (folder / "NDTiff.index").write_bytes(index)


def write_separate(folder, version, planes, channels=("Default",), info=True, **settings):
    """After TaggedImageStorageDiskDefault.java (1.4) and StorageSinglePlaneTiffSeries.java (2).

    `planes` holds (channel, time, elapsed ms, image). ImageJ saves each, with its JSON as Info.
    """
    entries = {"Summary": summary(ChNames=list(channels), **settings)}
    for channel, time, elapsed, image in planes:
        tags = {"ElapsedTime-ms": elapsed, "PixelSizeUm": 0.65, "Channel": channels[channel]}
        if version == 2:
            name = f"img_channel{channel:03}_position000_time{time:09}_z000.tif"
            entries[f"Coords-Default/{name}"] = {"Frame": time, "ChannelIndex": channel}
            entries[f"Metadata-Default/{name}"] = tags
            scale = {"unit": "um", "finterval": entries["Summary"]["Interval_ms"] / 1e3}
        else:
            name, scale = f"img_{time:09}_{channels[channel]}_000.tif", {}
            tags = {key: str(value) for key, value in tags.items()} | {"FileName": name}
            entries[f"FrameKey-{time}-{channel}-0"] = tags
        metadata = scale | ({"Info": json.dumps(tags, indent=2)} if info else {})
        resolution = (1 / 0.65, 1 / 0.65) if scale else None
        tifffile.imwrite(
            folder / name, image, imagej=True, resolution=resolution, metadata=metadata
        )
    lines = (f'"{key}": {json.dumps(value, indent=2)}' for key, value in entries.items())
    (folder / "metadata.txt").write_bytes(("{\r\n" + ",\r\n".join(lines) + "\r\n}\r\n").encode())
