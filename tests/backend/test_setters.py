"""Setters on the emulator: each takes effect whole, wherever an interrupt falls; and ten million of them."""

import subprocess

import numpy as np
import pytest
from toolchains import require
from tuned_cases import ROTOR, TUNED
from tuned_promises import build_tuned
from unicorn import arm_const, riscv_const

from fixpole import Simulator, write_filter
from fixpole.verify.budgets import linked
from fixpole.verify.image import read_image
from fixpole.verify.machine import RAM, REGION_BYTES, RETURN, STACK, Machine
from fixpole.verify.measure import measure, setter_instructions
from fixpole.verify.toolchain import load_toolchain, require_compilers

STATE, IN, OUT = RAM + 0x1000, RAM + 0x2000, RAM + 0x3000
X = np.random.default_rng(0).integers(-20000, 20000, (7, 2))
OLD, FIRST, SECOND, THIRD = 100_000, 230_000, 410_000, 590_000
BUILDS = [
    ("cortex-m0plus", ["-O2"]),
    ("cortex-m0plus", ["-Os", "-DFIXPOLE_NO_ASM"]),
    ("rv32imc", ["-O3", "-DFIXPOLE_NO_ASM"]),
    *(
        pytest.param(core, flags, marks=pytest.mark.exhaustive)
        for core in ("cortex-m0plus", "rv32imc")
        for flags in (["-O0"], ["-O1"])
    ),
]


class Board:
    """Two channels of a notch, whose calls can be stopped after any instruction."""

    def __init__(self, core, flags, folder):
        require(core)
        self.built, toolchain = build_tuned(ROTOR | {"target": core, "channels": 2}), load_toolchain(core)
        compiler = require_compilers(toolchain)[0]
        write_filter(self.built.manifest, folder)
        compiler.run(["-std=c99", *flags, "-c", "f.c", "-o", "filter.o"], folder)
        self.machine = Machine(
            toolchain, linked(compiler, folder, "f_init", *read_image(folder / "filter.o").symbols)
        )
        self.cpu = self.machine.cpu
        self.cpu.mem_write(IN, X.astype("<i2").tobytes())
        self._pc = arm_const.UC_ARM_REG_PC if core.startswith("cortex") else riscv_const.UC_RISCV_REG_PC

    def start(self):
        self.call("f_init", STATE)
        self.call("f_set_center", STATE, OLD)
        self.call("f_process", STATE, IN, OUT, len(X))

    def _enter(self, stack, arguments):
        machine = self.machine
        registers = machine._sp, machine._link, *machine._arguments
        for register, value in zip(registers, (stack, RETURN | machine._thumb, *arguments), strict=False):
            self.cpu.reg_write(register, value)

    def instructions(self, function, *arguments):
        """Runs a call, and yields before each of its instructions. Whatever runs there is an interrupt."""
        self._enter(STACK + REGION_BYTES // 2, arguments)
        address = self.machine.symbols[function].address
        while address & ~1 != RETURN:
            context = self.cpu.context_save()
            yield
            self.cpu.context_restore(context)
            self.cpu.emu_start(address | self.machine._thumb, RETURN, count=1)
            address = self.cpu.reg_read(self._pc)

    def call(self, function, *arguments):
        self._enter(STACK + REGION_BYTES, arguments)
        self.cpu.emu_start(self.machine.symbols[function].address, RETURN, count=1_000_000)

    def output(self, frames):
        return np.frombuffer(self.cpu.mem_read(OUT, 4 * frames), "<i2").reshape(-1, 2).tolist()

    def expected(self, *calls):
        """Of the last of these calls, each a setting and a count of frames, which follow those of `start`."""
        channels = []
        for column in X.T:
            simulator = Simulator(self.built.graph)
            for value, frames in ((OLD, len(X)), *calls):
                simulator.set("center", value)
                y = simulator.process(column[:frames])
            channels.append(y)
        return np.transpose(channels).tolist()


@pytest.mark.parametrize(("core", "flags"), BUILDS)
def test_a_step_at_each_instruction_of_a_setter_has_the_old_setting_or_the_new(core, flags, tmp_path):
    """The old one was set just before, and has not yet been taken up."""
    board, seen = Board(core, flags, tmp_path), []
    board.start()
    board.call("f_set_center", STATE, FIRST)
    ways = {str(board.expected((value, 1))): value for value in (FIRST, SECOND)}
    for _ in board.instructions("f_set_center", STATE, SECOND):
        before = bytes(board.cpu.mem_read(STATE, 512))
        board.call("f_step", STATE, IN, OUT)
        seen.append(ways[str(board.output(1))])
        board.cpu.mem_write(STATE, before)
    assert (
        len(ways) == 2 and len(seen) > 40 and seen == sorted(seen) and (seen[0], seen[-1]) == (FIRST, SECOND)
    )


@pytest.mark.parametrize(("core", "flags"), BUILDS)
def test_steps_at_all_the_instructions_of_one_setter_do_too(core, flags, tmp_path):
    board, taken = Board(core, flags, tmp_path), []
    board.start()
    board.call("f_set_center", STATE, FIRST)
    outputs = [
        board.call("f_step", STATE, IN, OUT) or board.output(1)[0][0]
        for _ in board.instructions("f_set_center", STATE, SECOND)
    ]
    for switch in range(len(outputs)):
        settings = np.repeat([OLD, FIRST, SECOND], [len(X), switch, len(outputs) - switch])
        y = Simulator(board.built.graph).process(
            np.r_[X[:, 0], [X[0, 0]] * len(outputs)], {"center": settings}
        )
        taken.append(y[len(X) :].tolist() == outputs)
    assert any(taken)


@pytest.mark.parametrize(("core", "flags"), BUILDS)
def test_setters_at_any_instruction_of_a_block_leave_it_one_setting(core, flags, tmp_path):
    """A setting is waiting. Then two more setters run at one instruction, or at that and all that follow."""
    board, seen = Board(core, flags, tmp_path), set()
    ways = {str(board.expected((value, 3))): value for value in (FIRST, SECOND, THIRD)}
    for place, onwards in [*((k, False) for k in range(0, 70)), (0, True), (9, True), (200, False)]:
        board.start()
        board.call("f_set_center", STATE, FIRST)
        for count, _ in enumerate(board.instructions("f_process", STATE, IN, OUT, 3)):
            for value in (SECOND, THIRD) * (count == place or (onwards and count > place)):
                board.call("f_set_center", STATE, value)
        seen.add(used := ways[str(board.output(3))])
        board.call("f_step", STATE, IN, OUT)
        assert board.output(1) == board.expected((used, 3), (THIRD, 1))
    assert {FIRST, THIRD} <= seen


@pytest.mark.parametrize(("name", "most"), [("rotor", 457), ("bell", 1144), ("treble", 1144)])
def test_a_setter_calls_no_library_and_takes_a_small_share_of_the_floating_point_recipe(name, most, tmp_path):
    require("cortex-m0plus")
    manifest = build_tuned(TUNED[name] | {"target": "cortex-m0plus"}).manifest
    write_filter(manifest, tmp_path)
    assert measure(tmp_path / "f.c", "f", "cortex-m0plus").library_calls == ()
    assert (
        50
        < setter_instructions(tmp_path / "f.c", "f", "cortex-m0plus", manifest.realization.settings)
        <= most
    )


LONG_RUN = """
#include <stdio.h>
#include "f.c"

static uint32_t drawn = 1u;
static uint32_t draw(void) {{ drawn ^= drawn << 13; drawn ^= drawn >> 17; return drawn ^= drawn << 5; }}

int main(void)
{{
    f_state s;
    f_init(&s);
    for (long n = 0; n < {loud} + {quiet}; n++) {{
        int32_t row[] = {{ {values}, (n >= {loud}) ? 0 : (draw() & 256u) ? 32767 : -32768, 0 }};
        {setters}
        row[{count} + 1] = f_step(&s, (int16_t)row[{count}]);
        fwrite(row, sizeof row, 1, stdout);
    }}
    return 0;
}}
"""


@pytest.mark.parametrize(
    "name",
    [
        "rotor",
        *(pytest.param(n, marks=pytest.mark.exhaustive) for n in ("synthesiser", "bell", "butterworth")),
    ],
)
def test_a_new_setting_on_each_of_ten_million_samples_wraps_nothing(name, tmp_path):
    """Sums are unsigned, so the sanitizers would not see one wrap. Double precision, which cannot, does."""
    require("generic")
    built = build_tuned(TUNED[name] | {"target": "cortex-m0plus"})
    write_filter(built.manifest, tmp_path)
    settings = built.graph.settings
    values = ", ".join(
        f"{s.low} + (int32_t)(draw() % {s.high - s.low + 1}u >> draw() % 4u * 3u)" for s in settings
    )
    setters = " ".join(f"f_set_{s.name}(&s, row[{k}]);" for k, s in enumerate(settings))
    (tmp_path / "main.c").write_text(
        LONG_RUN.format(loud=10**7, quiet=10**5, values=values, setters=setters, count=len(settings))
    )
    flags = ["-O1", "-fsanitize=undefined,address", "-fno-sanitize-recover=all", "-no-pie"]
    require_compilers(load_toolchain("generic"))[0].run([*flags, "main.c", "-o", "main"], tmp_path)
    said = subprocess.run(
        tmp_path / "main", capture_output=True, check=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    *moving, x, y = np.frombuffer(said.stdout, np.int32).reshape(-1, len(settings) + 2).T
    wanted = built.unrounded(x, {s.name: row for s, row in zip(settings, moving, strict=True)})[0]
    assert np.abs(y - wanted).max() <= built.settle_lsb
    assert np.abs(y[:1000]).max() > 10000 and np.abs(y[-1000:]).max() <= built.settle_lsb
