"""Every small change that could be made to a module: one operator, constant, call, condition or statement at a time."""

import ast
import copy
from typing import NamedTuple

SWAPS = {
    ast.Lt: [ast.LtE],
    ast.LtE: [ast.Lt],
    ast.Gt: [ast.GtE],
    ast.GtE: [ast.Gt],
    ast.Eq: [ast.NotEq, ast.LtE, ast.GtE],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.LShift: [ast.RShift],
    ast.RShift: [ast.LShift],
}
OPPOSITES = [
    ("min", "max"),
    ("any", "all"),
    ("ZERO", "ONE"),
    ("_floor", "_ceiling"),
    ("above", "below"),
    ("round_up", "round_down"),
    ("bisect_left", "bisect_right"),
    ("maximum", "minimum"),
    ("first", "last"),
    ("low", "high"),
    ("least", "most"),
    ("lowest", "highest"),
    ("after", "before"),
    ("holds", "refuted"),
]
OPPOSITE = dict(OPPOSITES) | {other: one for one, other in OPPOSITES} | {"undecided": "holds"}


class Mutant(NamedTuple):
    """`name` stays the same when lines move, so that harmless.txt can hold it."""

    module: str
    name: str
    line: int
    position: int  # of the node, in the order of `ast.walk`
    replacement: ast.AST


def changed(node, **parts):
    other = copy.copy(node)
    vars(other).update(parts)
    return other


def replacements(node, names):
    """`names` are all that the module uses, so that no mutant dies merely of an unknown name."""
    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield from (changed(node, ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in SWAPS[type(op)])
            if len(ops) > 1:
                yield ast.Compare(node.left, ops[:-1], node.comparators[:-1])
                yield ast.Compare(node.comparators[0], ops[1:], node.comparators[1:])
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(node, op=new()) for new in SWAPS.get(type(op), ()))
            if isinstance(node, ast.AugAssign):
                yield ast.Pass()
            elif isinstance(op, ast.Add | ast.Sub | ast.LShift | ast.RShift):
                yield node.left
        case ast.BoolOp(values=values):
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield rest[0] if len(rest) == 1 else changed(node, values=rest)
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value="holds" | "refuted" | "undecided" as value):
            yield ast.Constant(OPPOSITE[value])
        case ast.Name(id=name, ctx=ast.Load()) if name in OPPOSITE and OPPOSITE[name] in names:
            yield changed(node, id=OPPOSITE[name])
        case ast.Attribute(attr=name) if name in OPPOSITE:
            yield changed(node, attr=OPPOSITE[name])
        case ast.If() | ast.IfExp():
            yield changed(node, test=ast.Constant(False))
        case ast.Expr(value=ast.Call()) | ast.Break() | ast.Continue():
            yield ast.Pass()


def without_effect(tree):
    """The nodes in annotations, and the limits on how much of a stranger's text a message quotes."""
    for node in ast.walk(tree):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            parts.append(node.value)
        if isinstance(node, ast.Raise):
            parts += [part for part in ast.walk(node) if isinstance(part, ast.Slice)]
        yield from (inner for part in parts if part is not None for inner in ast.walk(part))


def in_brief(node):
    return ast.unparse(node).splitlines()[0][:110]


def mutants_of(module, source):
    tree = ast.parse(source)
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} | {"min", "max", "any", "all"}
    skipped = set(without_effect(tree))
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    seen = {}
    for position, node in enumerate(ast.walk(tree)):
        for replacement in () if node in skipped else replacements(node, names):
            scope = node
            while scope in parents and not isinstance(scope, ast.FunctionDef):
                scope = parents[scope]
            is_small = isinstance(node, ast.Constant | ast.Name | ast.Attribute | ast.Break | ast.Continue)
            within = f" in {in_brief(parents[node])}" if is_small else ""
            place = f"{module.rpartition('.')[2]}.{getattr(scope, 'name', '')}"
            name = f"{place}: {in_brief(node)} => {in_brief(replacement)}{within}"
            seen[name] = seen.get(name, 0) + 1
            yield Mutant(module, name + f" #{seen[name]}" * (seen[name] > 1), node.lineno, position, replacement)


def mutated(source, mutant):
    """The module's tree, with the one change."""
    tree = ast.parse(source)
    target = list(ast.walk(tree))[mutant.position]

    class Change(ast.NodeTransformer):
        def visit(self, node):
            return (
                ast.copy_location(copy.copy(mutant.replacement), node) if node is target else self.generic_visit(node)
            )

    return ast.fix_missing_locations(Change().visit(tree))
