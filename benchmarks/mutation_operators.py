"""The mutants of a module, from mutmut's operators and three more.

Mutmut's own driver skips decorated functions and properties, so its operators are applied here.
"""

import re
from itertools import accumulate, takewhile

import libcst as cst
import libcst.matchers as m
from libcst.metadata import MetadataWrapper, WhitespaceInclusivePositionProvider
from mutmut.mutation.mutators import mutation_operators

_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_WRAPPERS = m.Name("abs") | m.Name("sorted") | m.Attribute(attr=m.Name("abs"))
_ANNOTATION = m.Annotation() | m.AnnAssign(annotation=m.Annotation(m.Name("TypeAlias")))
_LEFT_OUT = _ANNOTATION | m.Expr(m.SimpleString()) | m.Import() | m.ImportFrom()


def _drop_statement(node):
    if not m.matches(node, m.Expr(m.Yield())):
        yield cst.Pass()


def _change_call(node):
    if m.matches(node.func, _WRAPPERS):
        yield cst.parse_expression(f"({cst.Module([]).code_for_node(node.args[0].value)})")
    if isinstance(node.func, cst.Name) and node.func.value in _OPPOSITES:
        yield node.with_changes(func=cst.Name(_OPPOSITES[node.func.value]))


OPERATORS = [
    # One mutant of each string is enough, so the two that change its case are left out.
    *[each for each in mutation_operators if each[1] not in ("string.lower", "string.upper")],
    (cst.Expr | cst.Raise, "statement", _drop_statement),
    (cst.Call, "call", _change_call),
]


def _nodes(node, function=""):
    """Each node with its function's name, but for annotations, docstrings and wording."""
    text = isinstance(node, cst.SimpleString)
    wording = text and (" " in node.value or node.value.endswith('."'))
    if not (wording or m.matches(node, _LEFT_OUT)):
        yield node, function
        function = function or (node.name.value if isinstance(node, cst.FunctionDef) else "")
        for child in node.children:
            yield from _nodes(child, function)


def _alike(first, second):
    return sum(takewhile(bool, map(str.__eq__, first, second)))


def _describe(before, old, new, after):
    """A change as `text «old → new» text`, which stays the same when lines move."""
    old, new = (re.findall(r"\w+|\W", " ".join(text.split())) for text in (old, new))
    head = _alike(old, new)
    tail = _alike(old[head:][::-1], new[head:][::-1])
    left = before.rpartition("\n")[2] + "".join(old[:head])
    right = "".join(old[len(old) - tail :]) + after.partition("\n")[0]
    old, new = ("".join(words[head : len(words) - tail]) for words in (old, new))
    return f"{left.lstrip()[-30:]}«{old} → {new}»{right[:15]}".strip()


def mutants_of(source, functions):
    """A description and the whole source of each mutant. No `functions` means all of the module."""
    wrapper = MetadataWrapper(cst.parse_module(source))
    module, places = wrapper.module, wrapper.resolve(WhitespaceInclusivePositionProvider)
    line_starts = [0, 0, *accumulate(len(line) + 1 for line in source.split("\n"))]
    nodes = [each for each in _nodes(module) if not functions or each[1] in functions]
    if lost := set(functions) - {function for _, function in nodes}:
        raise LookupError(f"There is no function {', '.join(lost)} to mutate. Correct TARGETS.")
    mutants = {}
    for node, function in nodes:
        for mutated in (
            new for kind, _, of in OPERATORS if isinstance(node, kind) for new in of(node)
        ):
            start, end = (
                line_starts[p.line] + p.column for p in (places[node].start, places[node].end)
            )
            before, after, new = source[:start], source[end:], module.code_for_node(mutated)
            change = _describe(before, source[start:end], new, after)
            if "«False → None»" not in change:  # one is as false as the other
                mutants[before + new + after] = f"{function or 'module'}: {change}"
    return [(change, text) for text, change in mutants.items()]
