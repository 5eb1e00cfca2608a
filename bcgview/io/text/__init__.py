"""Tables in text files, as people and programs save them. Recordings and lists of beats share this code."""
