"""Rebuild what a user's file defines, without running whatever else the file does."""

import ast
import types

from solvers.runtime.fingerprint import is_installed

# Calls that do nothing but make a value from their arguments.
_CONSTRUCTORS = {
    *("dict", "list", "tuple", "set", "frozenset", "range", "float", "int", "array", "field"),
    *("sqrt", "radians", "Lock", "RLock", "getLogger", "Solver"),
}


def definitions_in(
    source: bytes, loaded: types.ModuleType, trust_computed: bool
) -> types.ModuleType:
    """The functions, classes and written-out constants of `source`, as a new module.

    It shares the modules that `loaded` has imported, and with `trust_computed` all other values.
    """
    reloaded = types.ModuleType(loaded.__name__)
    vars(reloaded).update(
        (name, value)
        for name, value in vars(loaded).items()
        if trust_computed or name.startswith("__") or isinstance(value, types.ModuleType)
    )
    tree = ast.parse(source)
    # The rest stays, under `if False`, since an import changes the bytecode of calls on its name.
    tree.body = [
        node if _only_defines(node) else ast.If(ast.Constant(False), [node], [])
        for node in tree.body
    ]
    ast.fix_missing_locations(tree)
    exec(compile(tree, loaded.__name__, "exec", dont_inherit=True), vars(reloaded))
    return reloaded


def _only_defines(node: ast.AST) -> bool:
    match node:
        case ast.ClassDef(body=body):
            return all(map(_only_defines, body))
        case ast.FunctionDef(args=args):
            return all(map(_is_written_out, filter(None, [*args.defaults, *args.kw_defaults])))
        case ast.Assign(targets=[ast.Name() | ast.Tuple()]) | ast.AnnAssign(target=ast.Name()):
            return node.value is None or _is_written_out(node.value)
        case ast.ImportFrom(module=str(module), level=0):
            return is_installed(module)  # a value from another file of the user's may change
        case ast.Pass() | ast.Expr(value=ast.Constant()):
            return True
    return False


def _is_written_out(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in _CONSTRUCTORS:
            pass
        case ast.Call() | ast.Attribute(attr="environ" | "argv") | ast.Name(id="environ" | "argv"):
            return False
    return all(map(_is_written_out, ast.iter_child_nodes(node)))
