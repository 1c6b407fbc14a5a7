"""Every benchmark can be started, by the commands that the docs give."""

import inspect
import re
import shlex
from pathlib import Path

import pytest

from benchmarks.__main__ import BENCHMARKS, OPTIONS, load, parse

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", BENCHMARKS)
def test_the_options_are_the_parameters_of_main(name, tmp_path):
    parameters = inspect.signature(load(name).main).parameters
    data = ["--data", str(tmp_path)] if "data" in parameters else []
    assert set(parse([name, *data])) == {"name", "threads", *parameters}
    assert set(getattr(load(name), "CHOICES", {})) <= set(parameters)


def test_every_option_is_used():
    mains = [load(name).main for name in BENCHMARKS]
    used = {option for main in mains for option in inspect.signature(main).parameters}
    assert used | {"threads"} == set(OPTIONS)


def test_the_commands_in_the_docs_parse(tmp_path):
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert "-m benchmarks." not in text
    commands = re.findall(r"python -m benchmarks ([a-z][^`#\n]*)", text)
    assert commands
    for command in commands:
        parse(
            [str(tmp_path) if x in ("DIR", "DATA") else x for x in shlex.split(command)]
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "required: --data"),
        (["--data", "no such folder"], "not a folder"),
        (["--data", ".", "--only", "32"], "invalid choice"),
    ],
)
def test_wrong_options_are_refused(options, message, capsys):
    with pytest.raises(SystemExit):
        parse(["scorecard", *options])
    assert message in capsys.readouterr().err
