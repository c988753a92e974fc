"""Turns a helper's `return` statements into assignments, so that its body can stand in its caller's."""

import ast


def load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)


def always_returns(block: list[ast.stmt]) -> bool:
    match block[-1:]:
        case [ast.If(_, body, orelse)]:
            return always_returns(body) and always_returns(orelse)
        case [ast.While(ast.Constant(forever), body)] if forever:
            return not any(isinstance(node, ast.Break) for item in body for node in ast.walk(item))
        case [ast.Return()]:
            return True
    return False


def without_returns(body: list[ast.stmt], result: str) -> tuple[list[ast.stmt], ast.expr]:
    """Statements, and the helper's value after them. `result` is a name that is free for this."""
    done = f"{result}_done"
    block = _block(body, result, done, flagged=False, in_loop=False)
    stores = [node.id for item in block for node in ast.walk(item) if isinstance(node, ast.Name)]
    if done in stores:
        block.insert(0, assign(done, ast.Constant(0)))
    if stores.count(result) == 1 and (value := _value_given(block[-1:], result)):
        return block[:-1], value
    return block, load(result)


def _block(body: list[ast.stmt], result: str, done: str, flagged: bool, in_loop: bool) -> list[ast.stmt]:
    """`flagged`: what follows this block tests `done` to see whether it has returned."""
    at = next((at for at, item in enumerate(body) if _may_return(item)), None)
    if at is None:
        return body
    before, statement, rest = body[:at], body[at], body[at + 1 :]
    if isinstance(statement, ast.Return):
        before += [assign(result, statement.value)] if statement.value else []
        return before + [assign(done, ast.Constant(1))] * flagged + [ast.Break()] * in_loop
    if isinstance(statement, ast.If):
        branches = [statement.body, statement.orelse]
        if in_loop or not rest or any(map(always_returns, branches)):
            if not in_loop:
                branches, rest = [part if always_returns(part) else part + rest for part in branches], []
            yes, no = (_block(part, result, done, flagged, in_loop) for part in branches)
            choice = _choice(statement.test, yes, no, result)
            return [*before, choice, *_block(rest, result, done, flagged, in_loop)]
        statement.body, statement.orelse = (_block(part, result, done, True, False) for part in branches)
    else:
        assert isinstance(statement, ast.While | ast.For)
        statement.body = _block(statement.body, result, done, in_loop or flagged or bool(rest), True)
    rest = _block(rest, result, done, flagged, in_loop)
    if in_loop:
        return [*before, statement, ast.If(load(done), [ast.Break()], []), *rest]
    return [*before, statement, *([ast.If(ast.UnaryOp(ast.Not(), load(done)), rest, [])] if rest else [])]


def _may_return(statement: ast.stmt) -> bool:
    return any(isinstance(node, ast.Return) for node in ast.walk(statement))


def _choice(test: ast.expr, yes: list[ast.stmt], no: list[ast.stmt], result: str) -> ast.stmt:
    first, second = _value_given(yes, result), _value_given(no, result)
    return assign(result, ast.IfExp(test, first, second)) if first and second else ast.If(test, yes, no)


def _value_given(block: list[ast.stmt], result: str) -> ast.expr | None:
    match block:
        case [ast.Assign([ast.Name(name)], value)] if name == result:
            return value
    return None
