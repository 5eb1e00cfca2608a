"""The pyqtgraph axes and items that every view shares."""

import pyqtgraph as pg

# It only unhooks named views, of which we have none, and with some versions of PySide it warns that it cannot.
pg.setConfigOption("exitCleanup", False)
