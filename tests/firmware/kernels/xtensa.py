"""Repeat captured kernel calls as the ESP32's machine code, under qemu-user.

There is no cross compiler: the program is a one-segment ELF file, written here. Integers and addresses stand for their
own objects, so the only helpers that have work to do are the two divisions.
"""

import functools
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

from limbnet.bench.mpy_file import FUN_TABLE, _Reader, kernel_names
from limbnet.bench.replay import Outcome
from limbnet.toolchain._mpy_cross import ESP32_ARCH, compile_for_board

QEMU = shutil.which("qemu-xtensa")

BASE = 0x0040_0000
HEADER_BYTES = 52 + 32
NONE = 0x7ABC_0000  # no kernel may return a number this large
# Entries of MicroPython's table of helpers (py/nativeglue.h). The first three are the objects None, False and True.
FROM_OBJECT, TO_OBJECT, FLOOR_DIVIDE, MODULO, HELPER_COUNT = 3, 4, 46, 47, 50
WRITE, EXIT = 13, 118


def words(*values):
    return struct.pack(f"<{len(values)}I", *(value & 0xFFFF_FFFF for value in values))


def assemble(*instructions):
    return b"".join((instruction & 0xFF_FFFF).to_bytes(3, "little") for instruction in instructions)


def with_byte(operation, target, source, byte):
    return 2 | target << 4 | source << 8 | operation << 12 | (byte & 0xFF) << 16


def with_registers(operation, result, first, second):
    return second << 4 | first << 8 | result << 12 | operation << 16


def branch(condition, register, instructions_ahead):
    return condition | register << 8 | (3 * instructions_ahead - 4) << 12


def movi(register, value):
    return with_byte(0xA, register, 0, value)


def addi(target, source, value):
    return with_byte(0xC, target, source, value)


load_word, store_word = functools.partial(with_byte, 0x2), functools.partial(with_byte, 0x6)
add, xor, quos, rems = (functools.partial(with_registers, code) for code in (0x80, 0x30, 0xD2, 0xF2))
beqz, bnez, bgez = (functools.partial(branch, code) for code in (0x16, 0x56, 0xD6))
ENTRY, RETW, SYSCALL, ILLEGAL, CALLX4_A8, CALLX8_A8 = 0x6136, 0x90, 0x5000, 0, 0x8D0, 0x8E0
LOAD_FIRST_LITERAL_A8, LOAD_SECOND_LITERAL_A6 = 0xFFFE81, 0xFFFE61  # for the two instructions after two literals

IDENTITY = assemble(ENTRY, RETW)
# The processor rounds towards zero. Python rounds down, which differs where remainder and divisor differ in sign.
DIVIDE = assemble(ENTRY, rems(4, 2, 3), quos(2, 2, 3), beqz(4, 4), xor(5, 4, 3), bgez(5, 2), addi(2, 2, -1), RETW)
REMAINDER = assemble(ENTRY, rems(2, 2, 3), beqz(2, 4), xor(5, 2, 3), bgez(5, 2), add(2, 2, 3), RETW)

# a2 walks a list of (code, function, argument count, arguments, result), which ends with (0, output, its length).
MAIN = assemble(
    *(ENTRY, load_word(8, 2, 0)),
    *(load_word(10, 2, 1), load_word(11, 2, 2), movi(12, 0), load_word(13, 2, 3), CALLX8_A8, store_word(10, 2, 4)),
    *(addi(2, 2, 20), load_word(8, 2, 0), bnez(8, -8)),
    *(load_word(3, 2, 1), load_word(4, 2, 2), movi(6, 1), movi(2, WRITE), SYSCALL),
    *(movi(6, 0), movi(2, EXIT), SYSCALL),
)


@functools.cache
def compiled(source):
    """A module's kernels by name, and its constants, from the file that `limbnet flash` gives an ESP32."""
    reader = _Reader(compile_for_board(source, ESP32_ARCH)[4:])
    name_count, constant_count = reader.number(), reader.number()
    for _ in range(name_count):
        if not (length := reader.number()) & 1:
            reader.read((length >> 1) + 1)
    constants = [reader.constant() for _ in range(constant_count)]
    return dict(zip(kernel_names(source), reader.viper_code(), strict=True)), constants


class Program:
    def __init__(self):
        self.image = bytearray(HEADER_BYTES)
        helpers = [NONE, 0, 1, *[self.place(assemble(ENTRY, ILLEGAL))] * (HELPER_COUNT - 3)]
        helpers[FROM_OBJECT] = helpers[TO_OBJECT] = self.place(IDENTITY)
        helpers[FLOOR_DIVIDE], helpers[MODULO] = self.place(DIVIDE), self.place(REMAINDER)
        self.helpers = self.place(words(*helpers))
        self.modules = {}

    @property
    def end(self):
        return BASE + len(self.image)

    def place(self, data):
        address = self.end
        self.image += data + bytes(-len(data) % 4)
        return address

    def constant(self, value):
        if value is FUN_TABLE:
            return self.helpers
        return self.place(value) if isinstance(value, bytes) else value if isinstance(value, int) else NONE

    def link(self, source):
        """Each kernel's address, and that of a function object through which it finds its module's constants."""
        if source not in self.modules:
            kernels, constants = compiled(source)
            table = self.place(words(*map(self.constant, constants)))
            function = self.place(words(0, self.place(words(0, 0, table, table))))
            self.modules[source] = {name: (self.place(code), function) for name, code in kernels.items()}
        return self.modules[source]

    def run(self, start):
        size = len(self.image)
        self.image[:HEADER_BYTES] = (
            b"\x7fELF\x01\x01\x01".ljust(16, b"\0")
            + struct.pack("<2H5I6H", 2, 94, 1, start, 52, 0, 0, 52, 32, 1, 0, 0, 0)
            + words(1, 0, BASE, BASE, size, size, 7, 0x1000)
        )
        with tempfile.TemporaryDirectory() as folder:
            program, output = Path(folder, "kernels"), Path(folder, "output")
            program.write_bytes(self.image)
            program.chmod(0o700)
            with output.open("wb") as file:
                subprocess.run([QEMU, "-cpu", "dc233c", program], stdout=file, cwd=folder, check=True, timeout=120)
            return output.read_bytes()


def on_xtensa(calls):
    """Each call's outcome."""
    program = Program()
    kernels = [program.link(call.source)[call.kernel] for call in calls]
    main = program.place(MAIN)
    program.place(bytes(0x1000))  # qemu translates a page of code afresh whenever that page is written to

    first = program.end
    buffers = [[program.place(buffer) for buffer in call.buffers] for call in calls]
    listing = bytearray()
    for call, kernel, addresses in zip(calls, kernels, buffers, strict=True):
        arguments = [addresses[value[0]] if isinstance(value, list) else value for value in call.arguments]
        listing += words(*kernel, len(arguments), program.place(words(*arguments)), 0)
    listed = program.place(listing)
    program.place(words(0, first, program.end - first))
    start = program.place(words(main, listed) + assemble(LOAD_FIRST_LITERAL_A8, LOAD_SECOND_LITERAL_A6, CALLX4_A8))
    memory = program.run(start + 8)

    outcomes = []
    for number, (call, addresses) in enumerate(zip(calls, buffers, strict=True)):
        (result,) = struct.unpack_from("<i", memory, listed - first + 20 * number + 16)
        after = [memory[at - first : at - first + len(data)] for at, data in zip(addresses, call.buffers, strict=True)]
        outcomes.append(Outcome(None if result == NONE else result, after))
    return outcomes
