"""Holds the ready CI jobs against the schemas that GitHub and GitLab publish.

check-jsonschema carries copies of them. GitLab puts the inputs in before it validates, and so does this.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

INPUT = re.compile(r"\$\[\[ inputs\.([\w-]+) \]\]")


def filled(value: object, inputs: dict[str, Any]) -> object:
    if isinstance(value, dict):
        return {filled(key, inputs): filled(item, inputs) for key, item in value.items()}
    if isinstance(value, list):
        return [filled(item, inputs) for item in value]
    if not isinstance(value, str):
        return value
    if whole := INPUT.fullmatch(value):
        return inputs[whole[1]]
    return INPUT.sub(lambda found: str(inputs[found[1]]), value)


def check(schema: str, path: Path) -> None:
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", schema, str(path)]
    subprocess.run(command, check=True)


def main() -> None:
    github, gitlab = map(Path, sys.argv[1:])
    check("vendor.github-workflows", github)
    yaml, text = YAML(typ="safe"), gitlab.read_text()
    header, jobs = yaml.load_all(text)
    defaults = {name: declared["default"] for name, declared in header["spec"]["inputs"].items()}
    example = yaml.load("\n".join(line[1:] for line in text.splitlines() if line.startswith("#   ")))
    given = example["include"][0]["inputs"]
    assert given.keys() <= defaults.keys(), "the example gives an input that does not exist"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pipeline.json")
        for document in [header, example, filled(jobs, defaults), filled(jobs, defaults | given)]:
            path.write_text(json.dumps(document))
            check("vendor.gitlab-ci", path)


if __name__ == "__main__":
    main()
