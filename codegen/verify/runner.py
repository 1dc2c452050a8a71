"""Runs samples of the caller's choice through a filter's compiled C."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, PromiseError
from ..graph import word_range
from .harness import AVR_TAPE_BYTES, Build, compile_harness, compile_program
from .source import read_source
from .tape import Api, Call, Vector, encode
from .toolchain import HOST, load_toolchain, require_compilers


def run_compiled(
    folder: str | Path,
    name: str,
    samples: ArrayLike,
    target: str = HOST,
    *,
    block: int | None = 64,
    prime: int | None = None,
    pair: bool = False,
    level: str = "-O2",
) -> NDArray[np.signedinteger[Any]]:
    """Compile NAME.c (or NAME.h alone) in `folder` for `target`, and filter raw integer samples with it.

    `block` samples go to each call of NAME_process; None calls NAME_step. With `pair` the functions
    with two outputs are called, and the result has two rows.
    """
    source, toolchain = read_source(Path(folder), name), load_toolchain(target)
    x = np.asarray(samples)
    low, high = word_range(source.sample_bits)
    if x.ndim != 1 or (x.size and (x.dtype.kind not in "iu" or x.min() < low or x.max() > high)):
        raise InputError(f"{name} takes one channel of integers from {low} to {high}. Scale and round them.")
    if prime is not None and not low <= prime <= high:
        raise InputError(f"prime ({prime}) must be from {low} to {high}.")
    if block is not None and not 0 < block <= toolchain.longest_block:
        raise InputError(f"block ({block}) must be from 1 to {toolchain.longest_block} on {target}.")
    step, process = (Api.STEP_PAIR, Api.PROCESS_PAIR) if pair else (Api.STEP, Api.PROCESS)
    call = Call(process, block) if block else Call(step, 64)
    if call.function not in source.functions:
        raise InputError(f"{source.header} does not declare {name}_{call.function.name.lower()}.")
    tape = encode(Vector("given", x.astype(np.int64), (call,), prime), source.sample_bits)
    if toolchain.emulator == "simavr" and len(tape) > AVR_TAPE_BYTES:
        raise InputError(
            f"{len(x)} samples do not fit {AVR_TAPE_BYTES} bytes of the AVR's flash. Give fewer."
        )

    build = Build(toolchain, require_compilers(toolchain)[0], level)
    with TemporaryDirectory(prefix="fixpole-") as scratch:
        harness = compile_harness(build, source.sample_bits, Path(scratch))
        program = compile_program(source, build, harness, Path(scratch))
        outcome = program.play([tape], len(x) * (1 + pair))
    if outcome.fault:
        raise PromiseError(f"{name} on {target}: {outcome.fault}.")
    y = np.frombuffer(outcome.output, f"<i{source.sample_bits // 8}")
    return (y.reshape(-1, 2).T if pair else y).copy()
