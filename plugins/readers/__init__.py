"""The built-in readers of file layouts. They use only `bcgview.reader`, like those of any lab."""
