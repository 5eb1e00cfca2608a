"""`bcgview self-test`: the whole job once, on simulated data, to show that an installation works."""
