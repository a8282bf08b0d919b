import json
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from frischauf_grid._config.schema import json_schema

ROOT = Path(__file__).parents[2]
EXAMPLES = [*ROOT.glob("configs/*.yaml"), *ROOT.glob("frischauf_grid/**/examples/*.yaml")]
BASE = {"dem": "a.tif", "observers": "a.csv"}


@pytest.fixture(scope="module")
def validator():
    schema = json_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_fit_the_schema(validator, path):
    assert list(validator.iter_errors(YAML(typ="safe").load(path))) == []


@pytest.mark.parametrize(
    "config",
    [
        {"dem": "a.tif"},
        BASE | {"max_distanse": 1},
        BASE | {"modes": ["rho", "exakt"]},
        BASE | {"earth": {"arc": "chord"}},
        BASE | {"observers": [{"latt": 1}]},
        BASE | {"variants": {"a": {"viewshed": {"azimuth_range": [1]}}}},
    ],
)
def test_the_schema_finds_mistakes(validator, config):
    assert validator.is_valid(BASE)
    assert not validator.is_valid(config)


def test_the_schema_needs_no_network_and_explains_every_key():
    schema = json_schema()
    assert json.dumps(schema).count('"$ref"') == json.dumps(schema).count('"$ref": "#/')
    for model in (schema, *schema["$defs"].values()):
        assert all(key["description"] for key in model["properties"].values())
