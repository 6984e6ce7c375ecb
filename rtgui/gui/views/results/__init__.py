"""The results in the window: the report's own pages, drawn with Qt and pyqtgraph."""
