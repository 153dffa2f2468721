"""YAML text to nested dicts, lists and strings, with the line of each value.

Scalars stay text, for the schema to read: YAML's own typing turns the range 1:2:10 into 3730
and the octal 013 into 11.
"""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import yaml

from gmpsim.errors import Key, quoted
from gmpsim.options import canonical

MAX_DEPTH = 20
MAX_VALUES = 200_000

_CONTROLS = str.maketrans({"\x1a": None, "\f": " "} | dict.fromkeys("\x85\u2028\u2029", "\n"))
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"
_SPACES = "\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000"
_PASTED = str.maketrans(
    dict.fromkeys(_INVISIBLE)
    | dict.fromkeys(_SPACES, " ")
    | {"：": ":", "，": ",", "［": "[", "］": "]", "｛": "{", "｝": "}"}
)
_GAP = rf"[ \t{_SPACES}{_INVISIBLE}]*+"
_COMMENT_OR_QUOTED = re.compile(
    rf"""(?<!\S)\#.*
    | (?P<before> (?: ^{_GAP}[-–—−•]? | [:：=,，\[［{{｛] ) {_GAP} )
      (?P<quoted> "(?:[^"\\]|\\[\s\S])*+" | '(?:[^']|'')*+' | [“„][^"\\“„”\n]*+[”“] | ‘[^'‘’\n]*+’ )
      (?= {_GAP} (?: [\r\#:：,，\]］}}｝] | $ ) )""",
    re.MULTILINE | re.VERBOSE,
)
_STRAIGHT = {"“": '"', "„": '"', "‘": "'"}
_NUMBERS = r"[-+0-9. ]{1,30}"
_REWRITES = [
    (r"(?m)^```[a-z]*[ \t]*$", ""),
    (r"(?m)^( *[A-Za-z_][\w/-]*):(?=[\0\[{])", r"\1: "),
    (r"(?m)^([ \t]*)[–—−•](?=[ \t])", r"\1-"),
    (r"(?<=[\s\[{,])[“„]([^\"\\“”\n]*)[”“](?=[\s\]},]|$)", r'"\1"'),
    (r"(?<=[\s\[{,])‘([^'‘’\n]*)’(?=[\s\]},]|$)", r"'\1'"),
    (rf"(?<=: )\(({_NUMBERS}(?:,{_NUMBERS}){{1,40}})\)(?=\s*[,}}])", r"[\1]"),
]
_REPAIRS = [
    (r"(?m)^[ \t]+", lambda match: match[0].expandtabs(8)),
    (r"\t", " "),
    (r"(?m)^( *[A-Za-z_][\w/-]*) ?[:=](?! )(?=\S)", r"\1: "),
    (r"(?<=: )[-0-9.]{1,20}(?: ?: ?[-0-9.]{1,20}){1,2}", lambda match: match[0].replace(" ", "")),
    (r"(?m)(?<=[\]}]) ?;(?= *(#|$))", ""),
]


class TreeError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


def line_key(key: Key) -> Key:
    return tuple(canonical(part) if isinstance(part, str) else part for part in key)


class _Builder:
    def __init__(self, text: str) -> None:
        self.text = text
        self.events: Iterator[Any] = yaml.parse(text, yaml.SafeLoader)
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0

    def document(self) -> Any:
        next(self.events)
        if isinstance(next(self.events), yaml.StreamEndEvent):
            return None
        tree = self.node(next(self.events), ())
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", True):
                raise TreeError(event.start_mark.line + 1, "a file holds only one scenario")  # type: ignore[union-attr]
        return tree

    def node(self, event: Any, key: Key) -> Any:
        line, before, outer = event.start_mark.line + 1, self.count, self.deepest
        self.lines.setdefault(key, line)
        size, depth = 1, 0
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise TreeError(line, f"the alias {quoted(event.anchor)} is not defined before it")
            value, size, depth = self.anchors[event.anchor]
        self.count, self.deepest = self.count + size, len(key) + depth
        if self.count > MAX_VALUES or self.deepest > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values, aliases expanded, and {MAX_DEPTH} levels of nesting"
            raise TreeError(line, f"the file is too large: the limits are {limits}")
        if getattr(event, "tag", None):
            raise TreeError(line, f"tags such as {quoted(event.tag)} are not supported")
        if not isinstance(event, yaml.AliasEvent):
            value = self.content(event, key)
            if event.anchor:
                self.anchors[event.anchor] = value, self.count - before, self.deepest - len(key)
        self.deepest = max(self.deepest, outer)
        return value

    def content(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.MappingStartEvent):
            return self.mapping(key)
        if isinstance(event, yaml.SequenceStartEvent):
            return self.sequence(event, key)
        return None if not event.style and event.value.lower() in ("~", "null") else event.value

    def sequence(self, start: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(event, (*key, len(items))))
        source = self.text[start.start_mark.index : getattr(event.end_mark, "index", 0)]
        decimal = r"[-−]?\d+,\d+"
        if re.fullmatch(rf"\[ *(?:[-−]?\d+, +)*{decimal}(?:, +[-−]?\d+(?:,\d+)?)+ *\]", source):
            problem = "has ambiguous commas: write decimals with a point, or space all items alike"
            raise TreeError(start.start_mark.line + 1, f"{quoted(source)} {problem}")
        return items

    def mapping(self, key: Key) -> dict[str, Any]:
        values: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line, following = event.start_mark.line + 1, next(self.events)
            if not isinstance(event, yaml.ScalarEvent):
                raise TreeError(line, "a key must be a word")
            name = event.value
            if getattr(following, "value", None) == "" and re.search("[:=]", name):
                name, following.value = (
                    part.strip() for part in re.split("[:=]", name, maxsplit=1)
                )
            path = (*key, canonical(name))
            if path in self.lines and not name.isdigit():
                raise TreeError(line, f"{quoted(name)} is given twice: line {self.lines[path]} too")
            self.lines[path] = line
            value = self.node(following, path)
            if name != "<<":
                values[name] = value
                continue
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise TreeError(line, "<< merges only mappings")
                inherited = parent | inherited
        return inherited | values


def _build(text: str) -> tuple[Any, dict[Key, int]]:
    builder = _Builder(text)
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
        mark = error.context_mark if unclosed else error.problem_mark
        problem = " ".join(f"{error.context or ''} {error.problem}".split())
        if "escape" in problem:
            problem += "; put a path with backslashes in single quotes"
        raise TreeError(mark.line + 1 if mark else 1, f"not valid YAML: {problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise TreeError(line, f"the character U+{error.character:04X} is not allowed") from None
    except (ValueError, OverflowError) as error:
        raise TreeError(1, f"not valid YAML: {error}") from None


def _mend(text: str, rules: list[Any]) -> str:
    """Undo what pasting did, and apply the rules, but leave what is in quotes as it was typed."""
    kept: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if not match["quoted"]:
            return match[0]
        quote = _STRAIGHT.get(match["quoted"][0], match["quoted"][0])
        kept.append(quote + match["quoted"][1:-1] + quote)
        return match["before"] + "\0"

    if "\0" in text:  # it marks where the quotes were, and YAML refuses it anyway
        return text
    text = _COMMENT_OR_QUOTED.sub(set_aside, text.translate(_CONTROLS)).translate(_PASTED)
    for pattern, replacement in rules:
        text = re.sub(pattern, replacement, text)
    return "".join(part + quote for part, quote in zip(text.split("\0"), [*kept, ""], strict=True))


def read_tree(text: str) -> tuple[Any, dict[Key, int]]:
    """The tree, and the line of each key by its `line_key`.

    Text that is not YAML as it stands is tried again with tabs and spacing mended.
    """
    with contextlib.suppress(TreeError):
        tree, lines = _build(_mend(text, _REWRITES))
        if not isinstance(tree, str) or "\n" not in text:
            return tree, lines
    return _build(_mend(text, _REWRITES + _REPAIRS))
