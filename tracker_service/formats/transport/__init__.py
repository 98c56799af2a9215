"""How bytes arrive and leave, whatever they mean: files, pipes, text encodings, IP and UDP."""
