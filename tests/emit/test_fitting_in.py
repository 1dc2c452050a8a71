"""Generated code in other people's programs: C and C++, many files, many filters, and no C library."""

import subprocess
from importlib.resources import files

import numpy as np
import pytest
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from sample_filters import KEYS, manifest, write_all
from scipy import signal
from toolchains import require, require_program

from fixpole import Simulator
from fixpole.verify.execute import run_simavr
from fixpole.verify.image import read_image
from fixpole.verify.toolchain import WARNINGS, load_toolchain

CXX_WARNINGS = ("-x", "c++", "-std=c++11", *WARNINGS[1:])
INCLUDES = "".join(f'#include "{name}.h"\n' for name in KEYS)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("sources"))


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("headers"), header_only=True)


def run(folder, *command, given=None):
    require_program(str(command[0]))
    done = subprocess.run(command, cwd=folder, input=given, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def failures(function, names):
    """A translation unit that includes every filter twice, and runs the self-tests of some."""
    tests = " + ".join(f"{name}_self_test()" for name in names)
    linkage = '#ifdef __cplusplus\nextern "C"\n#endif\n'
    return f"{INCLUDES * 2}{linkage}int {function}(void) {{ return {tests}; }}\n"


def two_units(folder, names):
    """Both use the first filter, so that a definition in its header would clash."""
    (folder / "one.c").write_text(failures("one", names[::2]))
    (folder / "other.cpp").write_text(failures("other", [names[0], *names[1::2]]))


@pytest.mark.parametrize(("c", "cxx"), [("gcc", "clang++"), ("clang", "g++")])
def test_headers_alone_work_in_c_and_cxx_in_several_units(headers, tmp_path, c, cxx):
    two_units(tmp_path, list(KEYS))
    (tmp_path / "main.c").write_text(
        "int one(void), other(void); int main(void) { return one() + other(); }\n"
    )
    run(tmp_path, cxx, *CXX_WARNINGS, "-O1", "-I", headers, "-c", "other.cpp")
    run(tmp_path, c, *WARNINGS, "-I", headers, "one.c", "main.c", "other.o", "-o", "main")
    run(tmp_path, tmp_path / "main")


def test_headers_alone_work_on_avr_where_int_has_16_bits(headers, tmp_path):
    require("avr")
    toolchain = load_toolchain("avr")
    two_units(tmp_path, ["x", "line", "in", "s", "b0"])
    console = files("fixpole.templates").joinpath("verify/console.h.j2").read_text()
    main = "int one(void), other(void); int main(void) { print_byte(0xA0 + one() + other()); finish(0); }"
    (tmp_path / "main.c").write_text(f"{console}\n{main}\n")
    flags = (*toolchain.flags, "-Os", "-I", headers)
    run(tmp_path, "avr-g++", *CXX_WARNINGS, *flags, "-c", "other.cpp")
    run(tmp_path, "avr-gcc", *WARNINGS, *flags, "-c", "one.c")
    run(tmp_path, "avr-gcc", *flags, "main.c", "one.o", "other.o", "-o", "main.elf")
    outcome = run_simavr(tmp_path / "main.elf", toolchain, 1)
    assert (outcome.output, outcome.fault) == (b"\xa0", None)


def test_many_filters_link_into_one_cxx_program(sources, tmp_path):
    (tmp_path / "main.cpp").write_text(failures("all", KEYS) + "int main() { return all(); }\n")
    run(tmp_path, "g++", *CXX_WARNINGS, "-I", sources, "-c", "main.cpp")
    run(tmp_path, "gcc", *WARNINGS, *sources.glob("*.c"), "main.o", "-o", "main")
    run(tmp_path, tmp_path / "main")


def through(headers, folder, name, body, x):
    """Runs `body` on the array `data`, which holds `x`."""
    (folder / "main.c").write_text(
        f'#include <stdio.h>\n#include "{name}.h"\nstatic {x.dtype}_t data[{x.size}];\n'
        f"int main(void) {{ {name}_state s; if (fread(data, sizeof data, 1, stdin) != 1) return 1;\n"
        f"{body}\nreturn fwrite(data, sizeof data, 1, stdout) != 1; }}\n"
    )
    run(folder, "gcc", *WARNINGS, "-I", headers, "main.c", "-o", "main")
    return np.frombuffer(run(folder, folder / "main", given=x.tobytes()), x.dtype).reshape(x.shape)


@pytest.mark.parametrize(("name", "word"), [("h", np.int16), ("in", np.int32)])
def test_a_strided_call_filters_one_channel_and_leaves_the_others(headers, tmp_path, name, word):
    x = np.random.default_rng(0).integers(np.iinfo(word).min, np.iinfo(word).max, (301, 3), word)
    calls = "".join(
        f"{name}_process_strided(&s, data + {3 * start + 1}, data + {3 * start + 1}, {count}, 3);"
        for start, count in ((0, 0), (0, 1), (1, 200), (201, 100))
    )
    y = through(headers, tmp_path, name, f"{name}_init(&s); {calls}", x)
    assert np.array_equal(y[:, 1], Simulator(manifest(name).realization).process(x[:, 1]))
    assert np.array_equal(y[:, ::2], x[:, ::2])


@pytest.mark.parametrize("name", ["b0", "h"])
def test_zero_phase_is_scipys_filtfilt_within_the_bound(headers, tmp_path, name):
    x = (5000 + np.random.default_rng(0).integers(-8000, 8000, 1001)).astype(np.int16)
    calls = f"{name}_zero_phase(&s, NULL, 0); {name}_zero_phase(&s, data, {x.size});"
    y = through(headers, tmp_path, name, calls, x)
    (branch,) = manifest(name).transfer
    b, a = np.ones(1), np.ones(1)
    for factor in branch:
        b, a = np.convolve(b, factor.b), np.convolve(a, factor.a)
    # The second pass filters the error of the first, and adds its own.
    worst_gain = np.abs(signal.lfilter(b, a, np.eye(1, 1000)[0])).sum()
    bound = manifest(name).error_bound_lsb * (1 + worst_gain)
    assert np.abs(y - signal.filtfilt(b, a, x, padtype=None)).max() <= bound < 100


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
@pytest.mark.parametrize("compiler", ["gcc", "clang", "arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb"])
@pytest.mark.sampled(every=2)
def test_objects_need_no_library_and_have_no_variables(sources, tmp_path, compiler, level):
    """With no -ffreestanding, the compiler is free to call memset and memcpy."""
    (tmp_path / "all.c").write_text("".join(f'#include "{name}.c"\n' for name in KEYS))
    # Some distributions turn on a stack protector, which does live in the C library.
    run(tmp_path, *compiler.split(), *WARNINGS, level, "-fno-stack-protector", "-I", sources, "-c", "all.c")
    needed = set(read_image(tmp_path / "all.o").undefined) - {""}
    assert needed <= {
        "__aeabi_lmul",
        "__aeabi_llsl",
        "__aeabi_lasr",
        "__aeabi_llsr",
    }  # For other cores' code.
    with (tmp_path / "all.o").open("rb") as file:
        sections = ELFFile(file).iter_sections()
        assert [s.name for s in sections if s["sh_flags"] & SH_FLAGS.SHF_WRITE and s.data_size] == []
