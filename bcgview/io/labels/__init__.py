"""One module for each format of labels. Callers use `bcgview.io.label_import` and `bcgview.io.label_export`."""
