"""From a source (a file, a frame or a database) to a grid of text."""
