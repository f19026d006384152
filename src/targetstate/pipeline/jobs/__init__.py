"""A module for each rule. Its function `run` takes a `Job`, and reads and writes files."""
