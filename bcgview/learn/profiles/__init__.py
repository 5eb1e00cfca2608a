"""Teaching `auto` one bed: from labels to a sensor profile, without TensorFlow."""
