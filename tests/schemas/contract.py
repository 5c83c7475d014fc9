"""The published schemas, as an integrator would load them."""

import json

from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from schemas.generate import FOLDER

ASYNCAPI = YAML(typ="safe").load(FOLDER / "asyncapi.yaml")


def faults(name, value):
    """What a schema file finds wrong with a value."""
    schema = json.loads((FOLDER / f"{name}.schema.json").read_text(encoding="utf-8"))
    return [error.message for error in Draft202012Validator(schema).iter_errors(value)]
