"""TIFF in its dialects: plain, BigTIFF, ImageJ, OME, Micro-Manager, NDTiff and MetaMorph."""

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
