"""How force, noise and lifetime change with a number of each track."""
