"""The fenced blocks of the project's Markdown pages, for tests that follow them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Block(NamedTuple):
    language: str
    file_name: str
    text: str

    @property
    def commands(self):
        """Shell lines, with continuations joined."""
        joined = re.sub(r"\\\n|(?<=\|)\n", " ", self.text)
        return joined.splitlines() if self.language == "sh" else []


def blocks(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return [Block(*found) for found in re.findall(r"(?ms)^```(\w*) ?(\S*)\n(.*?)^```", text)]
