"""YAML as plain data in which every scalar is the text that was typed: 00123, 1E5 and NO."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from opp_stream.files.errors import InputError, InputFile, quoted

_PASTED_SPACE = re.compile(r"^[ \xa0]+|(?<=[:,-])\xa0", re.MULTILINE)
_MOST_REPEATED = 200_000
"""The values that aliases may add to those that are written out."""


class Document:
    """A YAML file that knows on which line each of its values stands."""

    def __init__(self, text: str, source: InputFile) -> None:
        self._source = source
        self._values: dict[int, tuple[Any, int]] = {}
        self._count = 0
        self._most = len(text) + _MOST_REPEATED
        text = _PASTED_SPACE.sub(lambda spaces: " " * len(spaces[0]), text)
        try:
            self._root: Node | None = YAML(typ="safe", pure=True).compose(text)
            self.data = self._value(self._root) if self._root else None
        except YAMLError as error:
            raise _malformed(error, text, source) from None
        except (AssertionError, KeyError, ValueError, OverflowError):  # ruamel's, unwrapped
            raise source.error("not valid YAML: a %directive or an escape is wrong") from None
        except RecursionError:
            raise source.error("is nested too deeply, or an alias contains itself") from None

    def place(self, steps: Sequence[object]) -> str | None:
        """The line of the value that these keys and indexes lead to, or of the nearest above it."""
        node, line = self._root, None
        for step in steps:
            if isinstance(node, SequenceNode) and isinstance(step, int):
                marked = node = node.value[step]
            elif isinstance(node, MappingNode) and any(k.value == step for k, _ in node.value):
                marked, node = next(pair for pair in node.value if pair[0].value == step)
            else:
                break
            line = _line(marked)
        return line

    def _value(self, node: Node) -> Any:
        """An alias counts as all that it stands for, since aliases of aliases multiply."""
        before = self._count
        if id(node) in self._values:
            value, size = self._values[id(node)]
            self._count += size
        elif isinstance(node, MappingNode | SequenceNode):
            items = map(self._value, node.value)
            value = self._mapping(node) if isinstance(node, MappingNode) else list(items)
            self._values[id(node)] = value, self._count - before
        else:
            value = node.value
        self._count += 1
        if self._count > self._most:
            cause = f"its aliases stand for more than {_MOST_REPEATED:,} values"
            raise self._source.error(cause, _line(node))
        return value

    def _mapping(self, node: MappingNode) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in self._pairs(node):
            if not isinstance(key, ScalarNode):
                raise self._source.error("a key should be a plain word", _line(key))
            if key.value in own:
                raise self._source.error(f"the key {quoted(key.value)} is given twice", _line(key))
            parents = value if isinstance(value, list) else [value]
            if key.value == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    inherited = parent | inherited
            else:
                own[key.value] = value
        return inherited | own

    def _pairs(self, node: MappingNode) -> Iterator[tuple[Node, Any]]:
        """Keys with their values. In `{seconds: 10,5}` YAML sees a key 5; the writer did not."""
        pairs: list[tuple[Node, Any]] = []
        end = None
        for key, value in node.value:
            after_comma = end is not None and key.start_mark.index == end + 1
            if after_comma and value.value == "" and re.fullmatch(r"[\d.]+", str(key.value)):
                pairs[-1] = pairs[-1][0], f"{pairs[-1][1]},{key.value}"
                end = key.end_mark.index
            else:
                pairs.append((key, self._value(value)))
                end = value.end_mark.index if node.flow_style else None
        return iter(pairs)


def _line(node: Node) -> str:
    return f"line {node.start_mark.line + 1}"


def _malformed(error: YAMLError, text: str, source: InputFile) -> InputError:
    if isinstance(error, ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return source.error("holds a control character; is it a text file?", f"line {line}")
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return source.error(f"not valid YAML: {error}")
    line, cause = error.problem_mark.line + 1, str(error.problem)
    if "\\t" in cause:
        cause = "YAML is indented with spaces, and here is a tab"
    elif error.context_mark and error.context_mark.line + 1 != line:
        cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return source.error(f"not valid YAML: {cause}", f"line {line}")
