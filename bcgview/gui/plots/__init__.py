"""The pyqtgraph axes and items that every view shares."""
