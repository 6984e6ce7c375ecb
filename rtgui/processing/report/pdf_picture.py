"""A picture in the PDF. A PDF can hold a PNG's pixels as they are packed.

reportlab's own image would unpack and pack them again, which makes a PDF five times as slow.
"""

import hashlib
import struct
from collections.abc import Iterator

from reportlab.pdfbase.pdfdoc import PDFDictionary, PDFName, PDFStream
from reportlab.platypus import Flowable

_SIGNATURE_BYTES = 8
_PLAIN_RGB = 8, 2, 0, 0, 0  # bits, kind of colour, compression, filtering and no interlacing


class PdfPicture(Flowable):  # type: ignore[misc]
    def __init__(self, png: bytes, width: float, height: float) -> None:
        super().__init__()
        self._png, self.width, self.height = png, width, height

    def draw(self) -> None:
        canvas, name = self.canv, hashlib.sha256(self._png).hexdigest()[:16]
        if not canvas.hasForm(name):
            canvas._doc.addForm(name, _image(self._png))
        canvas.scale(self.width, self.height)
        canvas.doForm(name)


def _image(png: bytes) -> PDFStream:
    (_, header), *chunks = _chunks(png)
    columns, rows, *kind = struct.unpack(">2I5B", header)
    if tuple(kind) != _PLAIN_RGB:
        raise ValueError("only RGB pictures of 8 bits go into a PDF")
    names = {"Type": "XObject", "Subtype": "Image", "ColorSpace": "DeviceRGB"}
    entries = {key: PDFName(name) for key, name in (names | {"Filter": "FlateDecode"}).items()}
    entries |= {"Width": columns, "Height": rows, "BitsPerComponent": 8}
    entries["DecodeParms"] = PDFDictionary({"Predictor": 15, "Colors": 3, "Columns": columns})
    pixels = b"".join(data for name, data in chunks if name == b"IDAT")
    return PDFStream(PDFDictionary(entries), pixels)


def _chunks(png: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = _SIGNATURE_BYTES
    while at < len(png):
        size, name = struct.unpack_from(">I4s", png, at)
        yield name, png[at + 8 : at + 8 + size]
        at += size + 12  # with its size, name and checksum
