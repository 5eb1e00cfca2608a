"""One module for each format of labels. Callers use `bcgview.io.labels.importing` and `bcgview.io.labels.exporting`."""
