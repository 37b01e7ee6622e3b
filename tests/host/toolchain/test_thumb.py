"""Tightened code against mpy-cross's own, on random kernels. The firmware's are in tests/firmware/kernels."""

import random

import pytest

from limbnet.bench.cortex_m4 import CortexM4
from limbnet.bench.mpy_file import compile_module
from limbnet.device.bundle import firmware_modules
from limbnet.toolchain._thumb import tighten
from tests.firmware.kernels.flashed import flashed_processor

NUMBERS = (0, 1, 2, 7, 8, 31, 255, 256, 257, 4095, 0x8000, 0xFFFF, 0x10000, 0x3FC00000, 123456789, -1, -2, -256, -70000)
BUFFER_WORDS = 1024


class Writer:
    def __init__(self, seed):
        self.pick = (rng := random.Random(seed)).choice
        self.names = ["a", "b", *(f"v{n}" for n in range(self.pick((0, 2, 6, 20))))]
        self.arguments = rng.sample(["a: int", "b: int", "words: ptr32", "halves: ptr16", "octets: ptr8"], 5)

    def element(self, depth):
        index = self.pick(
            ("0", "3", "31", "32", "1000", self.pick(self.names) + " & 63", f"{self.value(depth)} & 1023")
        )
        return f"{self.pick(('words', 'halves', 'octets'))}[{index}]"

    def condition(self, depth):
        simple = f"{self.value(depth)} {self.pick(('<', '<=', '==', '!=', '>=', '>'))} {self.value(depth)}"
        unsigned = f"uint({self.value(0)}) {self.pick(('<', '>='))} uint({self.value(0)})"
        return self.pick(
            (simple, simple, unsigned, self.value(depth), f"{simple} {self.pick(('and', 'or'))} {unsigned}")
        )

    def value(self, depth):
        if depth <= 0:
            return self.pick((self.pick(self.names), self.pick(self.names), f"({self.pick(NUMBERS)})"))
        name, deeper = self.pick(self.names), lambda: self.value(depth - self.pick((1, 2)))
        return self.pick(
            (
                *[lambda: f"(({deeper()} ^ {name}) {self.pick('+-*&|^')} {deeper()})"] * 2,
                lambda: f"({self.pick(NUMBERS)} {self.pick('+-*&|^')} {name})",
                lambda: f"({name} {self.pick('+-*&|^')} {deeper()})",
                lambda: f"({name} {self.pick(('<<', '>>'))} {self.pick((0, 1, 15, 31, f'({deeper()} & 31)'))})",
                lambda: f"int(uint({name}) >> {self.pick((1, 31, f'({name} & 31)'))})",
                lambda: f"(({name} >> 4) {self.pick(('//', '%'))} (({deeper()} & 255) + 1))",
                lambda: f"int({name} < {deeper()})",
                lambda: f"({name} if {self.condition(depth - 2)} else {deeper()})",
                lambda: self.element(depth - 2),
            )
        )()

    def block(self, length, depth):
        for _ in range(length):
            first, second = self.pick(self.names), self.pick(self.names)
            match self.pick(("set", "set", "copy", "store", "store", *("if", "for") * depth)):
                case "set":
                    yield f"{first} {self.pick(('=', '+=', '^='))} {self.value(3)}"
                case "copy":
                    yield self.pick((f"{first} = {second}", f"{first}, {second} = {second}, {first}"))
                case "store":
                    yield f"{self.element(1)} = {self.value(2)}"
                case "if":
                    for opening in (f"if {self.condition(1)}:", "else:")[: self.pick((1, 2))]:
                        yield opening
                        yield from ("    " + line for line in self.block(self.pick((1, 2, 6)), depth - 1))
                case "for":
                    yield f"for n{depth} in range({first} & 3):"
                    yield f"    {second} += n{depth}"
                    yield from ("    " + line for line in self.block(self.pick((1, 8)), depth - 1))

    def kernel(self, name):
        body = [
            *(f"{local} = words[{index}]" for index, local in enumerate(self.names[2:])),
            *self.block(8, 2),
            *(f"words[{index}] = {local}" for index, local in enumerate(self.names) if self.pick((0, 1, 1))),
            "return a >> 2",
        ]
        return f"@micropython.viper\ndef {name}({', '.join(self.arguments)}) -> int:\n    " + "\n    ".join(body) + "\n"


@pytest.mark.parametrize("seed", range(40))
def test_a_random_kernel_does_the_same(seed, tmp_path):
    writer, source = Writer(seed), tmp_path / "example.py"
    source.write_text(writer.kernel("kernel"))
    loose, tight = CortexM4(source), flashed_processor(source)
    assert len(tight.code["kernel"]) < 0.9 * len(loose.code["kernel"])
    for _ in range(5):
        contents = random.Random(writer.pick(NUMBERS)).randbytes(4 * BUFFER_WORDS)
        numbers = [writer.pick(NUMBERS) for _ in writer.arguments]
        outcomes = []
        for processor in (loose, tight):
            kinds = zip(writer.arguments, numbers, strict=True)
            arguments = [bytearray(contents) if "ptr" in argument else number for argument, number in kinds]
            outcomes.append((processor.call("kernel", *arguments), arguments))
        assert outcomes[0] == outcomes[1]


def test_a_kernel_that_uses_objects_is_left_alone(tmp_path):
    (tmp_path / "example.py").write_text("@micropython.viper\ndef kernel(a: int) -> int:\n    return int(abs(a))\n")
    code = compile_module(tmp_path / "example.py").kernels["kernel"]
    assert tighten(code) == code


def test_every_kernel_of_the_firmware_is_understood():
    """Otherwise it would silently take nearly twice the heap."""
    for source in firmware_modules().values():
        if b"micropython.viper" in source.read_bytes():
            for name, code in compile_module(source).kernels.items():
                assert len(tighten(code)) < len(code), name
