"""The linker's own compiler, on random kernels and helpers: the device must get what CPython gets."""

import inspect
import random
import subprocess
from array import array

import pytest

from cellwarden_fw.fixed_point import saturate
from cellwarden_hil.builder.bundle import board_sources, compile_text
from cellwarden_hil.builder.linker import link
from cellwarden_hil.builder.linker.lowering import lower_kernels
from cellwarden_hil.builder.linker.origins import mark_origins
from cellwarden_hil.builder.linker.stripping import for_device, unparse
from cellwarden_hil.emulator.remote import run_on_device

SHIM = "from cellwarden_fw.viper import const, inline, kernel, micropython, ptr8, ptr16, ptr32\n"
CONSTANTS = [0, 1, 2, 3, 7, 8, 100, 255, 256, 257, 1023, 4095, 4096, 0xFF00, 65535, 65536, 0x12345, 0x3FFFFFF]
RANGES = ["%s", "1, %s", "%s, -1, -1", "0, %s, 2"]
HELPERS = 6  # the first three call nothing, the next three call those, and the rest call all six


class Generator:
    """Each expression comes with a bound on its size, and is masked before it could overflow."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.lines = [SHIM, inspect.getsource(saturate), "Words = ptr32"]
        self.functions = []

    def atom(self):
        rng = self.rng
        number = rng.choice(CONSTANTS) * rng.choice([1, 1, -1])
        name = rng.choice(self.variables)
        return rng.choice(
            [
                (f"({number})", abs(number)),
                (name, 2**30),
                (name, 2**30),
                (f"words[{rng.choice([0, 3, 31, 32, 1023, 1100])}]", 2**30),
                (f"words[({name} & 15) + {rng.choice([0, 5, 40, 1050])}]", 2**30),
                (f"halves[{rng.choice(['2', '33', f'{name} & 31', f'9 + ({name} & 7)'])}]", 2**16),
                (f"octets[{rng.choice(['1', '40', f'{name} & 31'])}]", 2**8),
            ]
        )

    def within(self, depth, limit):
        text, bound = self.expression(depth)
        if bound <= limit:
            return text, bound
        if self.rng.random() < 0.5:
            return f"({text} & {limit - 1})", limit
        return f"({text} >> {bound.bit_length() - limit.bit_length() + 1})", limit

    def expression(self, depth):
        rng = self.rng
        if depth <= 0:
            return self.atom()
        kind = rng.choice("+ - + - & | ^ * // % << >> unary if or compare call call builtin".split())
        limits = {"*": (2**15, 2**15), "<<": (2**14, 2**30)}.get(kind, (2**29, 2**29))
        (left, first), (right, second) = (self.within(rng.randrange(depth), limit) for limit in limits)
        widest = 2 ** max(first, second).bit_length()
        if kind in ("//", "%"):
            divisor = rng.choice([f"({right} | 1)", str(rng.choice(CONSTANTS[1:])), "-7"])
            return f"({left} {kind} {divisor})", 2**30
        if kind in ("<<", ">>"):
            return f"({left} {kind} {rng.choice([rng.randrange(16), f'({right} & 15)'])})", 2**30
        if kind == "unary":
            return f"({rng.choice('-~')}{left})", first + 1
        if kind == "if":
            return f"({left} if {self.condition(depth - 1)} else {right})", widest
        if kind == "or":
            return f"({left} {rng.choice(['or', 'and'])} {right})", widest
        if kind == "compare":
            return rng.choice([f"({left} < {right})", f"(not {left})", f"int(-9 < {left} <= {right})"]), 1
        if kind == "builtin":
            return rng.choice(
                [
                    f"min({left}, {right})",
                    f"max({left}, {right})",
                    f"abs({left})",
                    f"saturate({left}, {rng.randrange(1, 29)})",
                ]
            ), widest
        if kind == "call":
            if not self.functions:
                return left, first
            name, count = rng.choice(self.functions[: HELPERS if len(self.functions) >= HELPERS else 3])
            arguments = [self.atom()[0] for _ in range(count)]
            arguments[rng.randrange(count)] = left
            arguments[rng.randrange(count)] = right
            arguments[-1] = rng.choice(["", f"v{count - 1}="]) + arguments[-1]
            return f"{name}(words, halves, octets, {', '.join(arguments)})", 2**30
        return f"({left} {kind} {right})", {"*": first * second}.get(kind, max(widest, first + second))

    def condition(self, depth):
        rng = self.rng
        left, right = self.expression(depth)[0], self.atom()[0]
        simple = f"{left} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {right}"
        if rng.random() < 0.3:
            return f"({simple} {rng.choice(['and', 'or', 'and not'])} {self.condition(0)})"
        return rng.choice([simple, simple, left, f"not {left}", f"-9 < {right} <= {self.atom()[0]}"])

    def block(self, indent, size, in_loop=False):
        rng = self.rng
        for _ in range(size):
            kind = rng.choice(
                ["set"] * 5 + ["store"] * 2 + ["if", "for", "while"] * (len(indent) < 12) + ["leave"] * 2
            )
            name, value = rng.choice(self.variables), self.within(3, 2**29)[0]
            if kind == "set":
                other = rng.choice(self.variables)
                line = rng.choice([f"{name} = {value}", f"{name} ^= {value}", f"{name} = {other} = {value}"])
                line = rng.choice([line] * 5 + [f"{name}, {other} = {value}, {name}"])
            elif kind == "store":
                place = rng.choice(["7", "35", f"{name} & 31", f"({name} & 7) + 20"])
                store = rng.choice([f"words[{place}] = {value}", f"halves[{place}] = {value} & 65535"])
                update = f"words[{self.expression(1)[0]} & 7] ^= {value}"
                line = rng.choice([store, store, f"octets[{place}] = {value} & 255", update])
            elif kind == "leave":
                ways = [f"return {self.within(0, 2**29)[0]}", *["break", "continue"] * in_loop]
                line = f"if {self.condition(1)}: {rng.choice(ways)}"
            else:
                turns, limits = f"turns{len(indent)}", rng.choice(RANGES) % f"{self.atom()[0]} & 3"
                self.lines += {
                    "if": [f"{indent}if {self.condition(2)}:"],
                    "for": [f"{indent}for {name} in range({limits}):"],
                    "while": [
                        f"{indent}{turns} = 3",
                        f"{indent}while {turns} and ({self.condition(1)}):",
                        f"{indent}    {turns} -= 1",
                    ],
                }[kind]
                self.block(indent + "    ", rng.choice([1, 2, size]), in_loop or kind != "if")
                if kind == "if" and rng.random() < 0.5:
                    self.lines.append(f"{indent}else:")
                    self.block(indent + "    ", 2, in_loop)
                continue
            self.lines.append(indent + line)

    def function(self):
        count, name = self.rng.randint(1, 7), f"kernel{len(self.functions)}"
        self.variables = [f"v{at}" for at in range(count + self.rng.randrange(12))]
        helper = len(self.functions) < HELPERS
        given = ", ".join(f"{item}: int" for item in self.variables[:count])
        self.lines += [
            "@inline" if helper and self.rng.random() < 0.7 else "@kernel",
            f"def {name}(words: Words, halves: ptr16, octets: ptr8, {given}) -> int:",
        ]
        self.lines += [f"    {item} = 1" for item in self.variables[count:]]
        callable_here, self.functions = self.functions, [] if len(self.functions) < 3 else self.functions
        self.block("    ", self.rng.randrange(3) if helper else 5)
        self.lines.append(f"    return {self.within(3, 2**29)[0]} ^ {' ^ '.join(self.variables)}")
        self.functions = [*callable_here, (name, count)]

    def program(self):
        for _ in range(HELPERS + 3):
            self.function()
        calls = [f"({name}, {count})" for name, count in self.functions]
        return "\n".join([*self.lines, f"KERNELS = [{', '.join(calls)}]\n"])


def exercise(kernels):
    noise = [(at * 40503 % 65521 - 32760) * (1, 1, 3, 16001)[at % 4] for at in range(400)]
    words, halves = array("i", noise * 3), array("H", [value & 65535 for value in noise[:50]])
    octets = bytearray(value & 255 for value in noise[50:100])
    results = []
    for turn in range(6):
        for kernel, count in kernels:
            results.append(kernel(words, halves, octets, *noise[9 * turn : 9 * turn + count]))
    return results, list(words[:50]), list(halves), list(octets)


def exercise_on_device():
    from generated import KERNELS

    return exercise(KERNELS)


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_give_what_cpython_gives(seed):
    source = Generator(seed).program()
    names = {}
    exec(source, names)
    core = link({"generated": source, "main": "from generated import KERNELS\nKERNELS.pop()"})[0]
    assert "micropython.viper" not in core.text, "left to MicroPython's compiler"
    assert run_on_device(exercise_on_device, modules={"generated": source}) == exercise(names["KERNELS"])


@pytest.mark.parametrize("seed", range(30))
def test_lowering_changes_no_result_and_suits_the_stock_compiler(seed):
    source = Generator(100 + seed).program()
    tree = for_device(source, "generated.py", {})
    mark_origins(tree, "generated.py")
    lower_kernels([tree])
    written, lowered = {}, {}
    exec(source, written)
    exec(SHIM + unparse(tree), lowered)
    assert exercise(lowered["KERNELS"]) == exercise(written["KERNELS"])
    assert "@inline" not in unparse(tree) and compile_text(unparse(tree), "generated.py")


OUTSIDE_THE_SUBSET = f"""{SHIM}
table = [5, 6]

@micropython.viper
def twice(value: int) -> int:
    return 2 * value

@micropython.viper
def is_odd(value: int) -> bool:
    return value & 1 == 1

@micropython.viper
def nothing(value: int) -> object:
    value += 1

@micropython.viper
def reads_a_global(at: int) -> int:
    return int(twice(int(table[at])))

@micropython.viper
def calls_it(at: int) -> int:
    return int(reads_a_global(at)) + 1
"""


def mix_both_compilers():
    from mixed import calls_it, is_odd, nothing, twice

    return calls_it(1), is_odd(3), is_odd(False), nothing(1), twice(2**29), twice(-(2**30))


def test_other_viper_code_is_left_to_micropython_and_the_two_work_together():
    result = run_on_device(mix_both_compilers, modules={"mixed": OUTSIDE_THE_SUBSET})
    assert repr(result) == repr((13, True, False, None, 2**30, -(2**31)))


def test_no_word_of_the_boards_kernels_could_pass_for_a_heap_address():
    code = link(board_sources("pyboard_bq76952"))[0].machine_code
    words = [int.from_bytes(code[at : at + 4], "little") for at in range(0, len(code), 4)]
    assert len(words) > 1000 and not [word for word in words if word >> 17 == 0x1000 and word % 16 == 0]


def test_binutils_finds_every_instruction_of_the_boards_kernels_valid(tmp_path):
    (tmp_path / "code").write_bytes(link(board_sources("pyboard_bq76952"))[0].machine_code)
    command = ["arm-none-eabi-objdump", "-D", "-b", "binary", "-m", "armv7e-m", "-M", "force-thumb", "code"]
    listing = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.lower()
    assert "sdiv" in listing
    assert "undefined" not in listing and "unpredictable" not in listing
