"""Prints the JSON Schema: python -m targetstate.pipeline.config > config.schema.json"""

from targetstate.pipeline.config.schema import json_schema

print(json_schema(), end="")
