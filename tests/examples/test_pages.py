"""Runs the commands that the manual shows after a `$`, and looks for the output that it shows under them."""

import re
import shlex
from pathlib import Path

import pytest

from tests.host.samples import twinline

ROOT = Path(__file__).parents[2]


def transcript(page):
    """Each command, with patterns for the lines under it. An ellipsis stands for any text, and a gap for any gap."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", "")
    for command, shown in re.findall(
        r"^    \$ twinline (.*)\n((?:    (?!\$).*\n|\n(?=    [^$]))*)", text, re.MULTILINE
    ):
        lines = (" ".join(line.split()) for line in shown.splitlines() if line)
        yield shlex.split(command), [".*".join(map(re.escape, re.split(" ?… ?", line))) for line in lines]


@pytest.mark.parametrize(
    ("page", "commands"), [("tutorial.md", 7), ("ci.md", 1), ("calc.md", 3), ("process-bus.md", 2)]
)
def test_the_commands_print_what_the_page_shows(page, commands, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    steps = list(transcript(page))
    assert len(steps) == commands
    for arguments, patterns in steps:
        status, output, messages = twinline(capsys, *arguments)
        assert status == 0, messages
        lines = [" ".join(line.split()) for line in (messages + output).splitlines()]
        for pattern in patterns:
            assert any(re.fullmatch(pattern, line) for line in lines), f"{pattern} is not in:\n{messages}{output}"
    if page == "tutorial.md":
        assert "sooner than" in Path("report.html").read_text(encoding="utf-8")
        assert "beyond zone 1" in Path("next-line.html").read_text(encoding="utf-8")
