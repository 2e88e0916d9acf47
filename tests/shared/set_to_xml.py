"""Turns Junos `set` lines into XML for yanglint, by the YANG modules themselves: set_to_xml.py MODULES FILE...

A word that the schema has no place for is an error here. yanglint then judges the values.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|\'[^\']*\'|/\*.*?\*/|[{};]|[^\s{};]+', re.DOTALL)
DATA = {"container", "list", "leaf", "leaf-list"}


@dataclass
class Statement:
    keyword: str
    argument: str
    namespace: str
    children: list["Statement"] = field(default_factory=list)

    def value(self, keyword: str) -> str:
        return next((child.argument for child in self.children if child.keyword == keyword), "")


def parse(path: Path) -> Statement:
    text = path.read_text()
    namespace = re.findall(r'namespace "(.*?)"', text)[0]
    stack = [Statement("", "", namespace)]
    words: list[str] = []
    for token in TOKEN.findall(text):
        if token in "{;":
            statement = Statement(words[0], "".join(words[1:2]).strip('"'), namespace)
            stack[-1].children.append(statement)
            stack += [statement] if token == "{" else []
            words = []
        elif token == "}":
            stack.pop()
        elif not token.startswith("/*"):
            words.append(token)
    return stack[0].children[0]


class Schema:
    def __init__(self, folder: Path) -> None:
        modules = [parse(path) for path in sorted(folder.glob("*.yang"))]
        tops = [child for module in modules for child in module.children]
        self.groupings = {(top.namespace, top.argument): top for top in tops if top.keyword == "grouping"}
        self.root = next(top for top in tops if top.keyword == "container")
        groups = next(child for child in self.below(self.root) if child.argument == "groups")
        for augment in (top for top in tops if top.keyword == "augment"):
            (groups if augment.argument.endswith("groups") else self.root).children += augment.children

    def below(self, node: Statement) -> Iterator[Statement]:
        for child in node.children:
            if child.keyword in DATA:
                yield child
            elif child.keyword in ("choice", "case"):
                yield from self.below(child)
            elif child.keyword == "uses":
                yield from self.below(self.groupings[child.namespace, child.argument])

    def place(self, node: Statement, element: Element, words: list[str]) -> None:
        children = [child for child in self.below(node) if child.argument not in node.value("key").split()]
        children = [c for c in children if words[0].startswith("apply-") or not c.argument.startswith("apply-")]
        child = next((child for child in children if child.argument == words[0]), None)
        if child:
            words = words[1:]
        else:
            # The CLI leaves out the name of a container's main list or leaf.
            child = next((c for c in children if c.argument in NAMELESS.get(node.argument, "").split()), None)
            if child is None:
                sys.exit(f"`{node.argument}` has no `{words[0]}`")
        keys = list(zip(child.value("key").split(), [*words, "", ""], strict=False))
        same = (e for e in element.findall(child.argument) if all(e.findtext(k) == v for k, v in keys))
        inner = next(same, None) if child.keyword != "leaf-list" else None
        if inner is None:
            inner = SubElement(element, child.argument, xmlns=child.namespace)
            for key, value in keys:
                SubElement(inner, key).text = value
        words = words[len(keys) :]
        if child.keyword.startswith("leaf"):
            if child.value("type") != "empty":
                inner.text, words = words[0], words[1:]
            node, child, inner = child, node, element
        if words:
            self.place(child, inner, words)


NAMELESS = {
    "segment-list": "hop-list",
    "micro-srv6-sid": "micro-sid",
    "interfaces": "interface",
    "routing-instances": "instance",
    "input": "filter-name",
    "compute": "compute-profile-name",
    "preference": "metric-value",
    "next-ip": "address",
    "vrf-target": "community",
    "admin-groups": "group-value",
    "spring-te-lsp-next-hop": "nexthop",
    "route-distinguisher": "rd-type",
}


def main() -> None:
    schema = Schema(Path(sys.argv[1]))
    for path in map(Path, sys.argv[2:]):
        root = Element("configuration", xmlns=schema.root.namespace)
        for line in path.read_text().splitlines():
            if line.startswith("set "):
                schema.place(schema.root, root, line.split()[1:])
        path.with_suffix(".xml").write_bytes(tostring(root))


if __name__ == "__main__":
    main()
