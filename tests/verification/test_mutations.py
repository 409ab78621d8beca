"""Flip each sign in the source of the product's formulas, one at a time: a proof must fail."""

import ast
import inspect
import re

import pytest

from cstv._core import colour as _colour
from cstv._paper import hsv
from cstv._solvers.splitting import blocks
from qla._kernels import algebra
from verification import ProofError
from verification._proofs import SECTIONS

SIGNS = ast.Add, ast.Sub, ast.UAdd, ast.USub

# The section that must notice, and the definitions that it is tied to.
FORMULAS = [
    ("Quaternion algebra", algebra, "REAL_TABLE J4 R4 S4 hamilton conjugate jrs_project_blocks"),
    ("Theorem 1", blocks, "quaternion_parts extended_blocks"),
    ("Colour", _colour, "AXES C"),
    ("Colour", hsv, "GREY colour_and_grey cosine_and_sine"),
]


def definition(tree, name):
    def defines(node):
        return re.match(rf"(def )?{name}\b", ast.unparse(node))

    (found,) = filter(defines, tree.body)
    return found


def signs(node):
    return [each for each in ast.walk(node) if isinstance(getattr(each, "op", None), SIGNS)]


def flip(node):
    if isinstance(node, ast.UnaryOp):
        node.operand = ast.copy_location(ast.UnaryOp(ast.USub(), node.operand), node)
    else:
        node.op = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()


def mutants():
    for section, module, names in FORMULAS:
        tree = ast.parse(inspect.getsource(module))
        for name in names.split():
            count = len(signs(definition(tree, name)))
            assert count, f"{name} has no sign to flip"
            for index in range(count):
                yield pytest.param(section, module, name, index, id=f"{name}-{index}")


def rerun(module, tree, monkeypatch):
    """Swap the module's definitions for those of `tree`, until the test ends."""
    namespace = dict(vars(module))
    exec(compile(tree, module.__file__, "exec"), namespace)
    for name, value in namespace.items():
        if not name.startswith("__"):
            monkeypatch.setattr(module, name, value)


def prove(section):
    for claim in SECTIONS[section]:
        claim()


@pytest.mark.parametrize(("section", "module", "name", "index"), list(mutants()))
def test_one_flipped_sign_fails_a_proof(section, module, name, index, monkeypatch):
    tree = ast.parse(inspect.getsource(module))
    flip(signs(definition(tree, name))[index])
    rerun(module, tree, monkeypatch)
    with pytest.raises(ProofError):
        prove(section)


@pytest.mark.parametrize(("section", "module"), [formula[:2] for formula in FORMULAS])
def test_rerunning_the_source_unchanged_fails_nothing(section, module, monkeypatch):
    rerun(module, ast.parse(inspect.getsource(module)), monkeypatch)
    prove(section)
