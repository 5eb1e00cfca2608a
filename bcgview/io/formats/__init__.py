"""One decoder for each format of recording. Callers use `bcgview.io.readers`."""
