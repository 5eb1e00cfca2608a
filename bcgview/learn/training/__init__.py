"""Training. Only the worker process, and the scripts that rebuild the shipped weights, import TensorFlow."""
