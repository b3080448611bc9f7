"""The definitions in Open-PSA Model Exchange Format files, and how their names are looked up."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element as Node
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from survd.errors import InputError
from survd.files.reading import read_text
from survd.plant.errors import suggest

_INCLUDE = "{http://www.w3.org/2001/XInclude}include"
_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_CONTAINERS = ("define-fault-tree", "define-component")
_OF_EVENT_TREES = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-consequence",
    "define-consequence-group",
    "define-rule",
)
_ATTRIBUTES = {
    *("name", "role", "type", "value", "unit", "model", "level", "href", "xpointer"),
    *("event-tree", "functional-event", "state", "direction"),  # of event trees
}
_BOUNDS = {("atleast", "min"), ("cardinality", "min"), ("cardinality", "max")}


class Incomplete(InputError):
    """The files lack something that another file may hold."""


class Definition(NamedTuple):
    name: str  # with its path, if it is private
    node: Node
    scope: tuple[str, ...]
    file: Path

    @property
    def title(self) -> str:
        return f"{self.node.tag.removeprefix('define-').replace('-', ' ')} {self.name!r}"

    def fault(self, problem: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.file}: {self.title}: {problem}")

    def unsupported(self, node: Node) -> InputError:
        return self.fault(f"<{node.tag}> is not supported here")

    def body(self) -> Node:
        if len(parts := content(self.node)) != 1:
            raise self.fault("must hold exactly one formula or value")
        return parts[0]


def content(node: Node) -> list[Node]:
    return [child for child in node if child.tag not in ("label", "attributes")]


class Names:
    def __init__(self, what: str) -> None:
        self._what = what
        self.defined: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def add(self, node: Node, scope: tuple[str, ...], is_private: bool, file: Path) -> Definition:
        if not (name := node.get("name")):
            raise InputError(f"{file}: a <{node.tag}> has no name")
        path = ".".join([*scope, name])
        definition = Definition(path if is_private else name, node, scope, file)
        if definition.name in self.defined:
            raise definition.fault(f"is already defined in {self.defined[definition.name].file}")
        self.defined[definition.name] = self._by_path[path] = definition
        return definition

    def find(self, reference: Node, user: Definition) -> Definition:
        name = reference.get("name", "")
        local = self._by_path.get(".".join([*user.scope, name]))
        if found := local or self.defined.get(name) or self._by_path.get(name):
            return found
        fix = suggest(name, self.defined) if self.defined else "name the file that defines it too"
        raise user.fault(f"there is no {self._what} {name!r}; {fix}", Incomplete)


class Document:
    def __init__(self, files: list[Path]) -> None:
        self.events, self.parameters = Names("event"), Names("parameter")
        self.groups: list[tuple[Definition, list[str]]] = []  # common causes, with their members
        self.skipped: list[Definition] = []  # event trees, and what belongs to them
        self.unread: set[str] = set()  # attributes that mean nothing where they stand
        self._group_names = Names("group")
        self._read: set[Path] = set()
        for file in files:
            self._collect(self._open(file), (), False, file, file.parent.resolve())

    def _open(self, file: Path) -> list[Node]:
        if file.resolve() in self._read:
            return []
        self._read.add(file.resolve())
        try:
            root = fromstring(read_text(file).lstrip())
        except ParseError as error:
            raise InputError(f"{file} is not valid XML: {error}") from None
        except DefusedXmlException:
            raise InputError(
                f"{file} declares XML entities, which are not read; expand them"
            ) from None
        if root.tag != "opsa-mef":
            raise InputError(
                f"{file} is not an Open-PSA model: its root is <{root.tag}>, not <opsa-mef>"
            )
        for node in root.iter():  # in the format's schema, space around a name means nothing
            for key, value in node.items():
                node.set(key, value.strip())
                if not (key in _ATTRIBUTES or key[0] == "{" or (node.tag, key) in _BOUNDS):
                    self.unread.add(f"{key} of <{node.tag}>")
        return content(root)

    def _collect(
        self, nodes: list[Node], scope: tuple[str, ...], is_private: bool, file: Path, folder: Path
    ) -> None:
        for node in nodes:
            private = node.get("role", "private" if is_private else "public") == "private"
            if node.tag == _INCLUDE:
                other = _included(node, file, folder)
                self._collect(self._open(other), scope, is_private, other, folder)
            elif node.tag in (*_CONTAINERS, "model-data"):
                inner = (*scope, node.get("name", "")) if node.tag in _CONTAINERS else scope
                self._collect(content(node), inner, private, file, folder)
            elif node.tag in _EVENTS:
                self.events.add(node, scope, private, file)
            elif node.tag == "define-parameter":
                self.parameters.add(node, scope, private, file)
            elif node.tag == "define-CCF-group":
                members = [self.events.add(m, scope, private, file).name for m in _members(node)]
                self.groups.append((self._group_names.add(node, scope, private, file), members))
            elif node.tag in _OF_EVENT_TREES:
                self.skipped.append(Definition(node.get("name", ""), node, scope, file))
            else:
                raise InputError(f"{file}: <{node.tag}> is not supported; only fault trees are")


def _members(group: Node) -> Iterator[Node]:
    return group.iterfind("members/basic-event")


def _included(node: Node, file: Path, folder: Path) -> Path:
    """A model must not make survd fetch an address, or read a file beyond its own folder."""
    href = node.get("href", "")
    if ":" in href or not (file.parent / href).resolve().is_relative_to(folder):
        raise InputError(
            f"{file}: cannot include {href!r}; only files in or under {folder} are read"
        )
    if node.get("xpointer", "xpointer(/opsa-mef/*)") != "xpointer(/opsa-mef/*)":
        raise InputError(
            f"{file}: the xpointer of {href!r} is not supported; use xpointer(/opsa-mef/*)"
        )
    return file.parent / href
