"""Training. Only the worker process imports the modules here that need TensorFlow."""
