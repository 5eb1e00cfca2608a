from PySide6.QtWidgets import QHeaderView

from bcgview.gui.common.figure_table import Cell, FigureTable, Row


def test_a_column_fitted_to_its_contents_holds_the_whole_name(qtbot):
    table, name = FigureTable(["Recording", "F1"]), "ward 2/a night with a long name.edf"
    qtbot.addWidget(table)
    table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
    table.fill(table.invisibleRootItem(), [Row(name, [Cell("98.5")])])
    table.show()
    qtbot.waitUntil(lambda: table.columnWidth(0) > table.fontMetrics().horizontalAdvance(name), timeout=30_000)
