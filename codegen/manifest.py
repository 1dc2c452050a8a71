"""The stored form of a finished filter: its Realization, what was asked, and the evidence."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from .analysis.step import step_figures
from .backend.cost import Cost
from .backend.schedule import Firmware, Schedule
from .blocks import KINDS
from .blocks.byte_tables import ByteTableBlock
from .blocks.migration import guessed_block
from .blocks.stage import StageBlock
from .blocks.tuned import PlacedBlock
from .clocks import changes, domains, ratio
from .design.model import Mask, RateStage, Transfer
from .errors import InputError
from .files.text import read_text
from .graph import Realization, stored_form
from .malformation import malformation
from .pipeline import Block, Pipeline, Span
from .spec.keys import MAX_BLOCK_SIZE, MAX_CHANNELS
from .spec.names import check_names
from .spec.options import DC_MODES, FORMATS, FORMS, SCALINGS, STRUCTURES, TARGETS
from .target import load_target

VERSION = 5

PROMISES = ("response", "noise", "overflow", "settling", "same_bits")
_CHOICES = {
    "target": TARGETS,
    "structure": STRUCTURES[1:],
    "form": FORMS[1:],
    "optimize": ("speed", "size"),
    "scaling": SCALINGS,
    "dc": DC_MODES,
}
# These only say where the filter came from and what it is called, so no checksum covers them.
_LABELS = ("name", "fixpole_version", "spec_file")


@dataclass(frozen=True)
class Asked:
    """The limits of the spec. `tolerance_db` and `floor_db` apply where there is no mask."""

    snr_db: float
    gain_db: float
    mask: Mask | None
    tolerance_db: float
    floor_db: float
    full_scale_lsb: int
    dc: str | None
    """None if the search was made before there was such a key."""


@dataclass(frozen=True)
class Reached:
    """The response of the quantised coefficients. Ripple and attenuation need a mask."""

    margin_db: float
    ripple_db: float | None
    attenuation_db: float | None
    delay_samples: float | None
    max_pole_radius: float
    dc_gain: float | None
    """None with a pole at z = 1."""
    overshoot_percent: float | None
    settling_time: float | None
    """Of a step, in seconds, to within 1 %. Like the overshoot, it needs a filter that passes DC."""


@dataclass(frozen=True)
class Evidence:
    """`method` is one of: checked, predicted, measured, proven, hunted, construction, waived."""

    promise: str
    kept: bool
    method: str
    detail: str


@dataclass(frozen=True)
class BlockRecord:
    """One block: its kind, how many of the next nodes and sections it has, and its own fields."""

    kind: str
    nodes: int
    sections: int
    fields: dict[str, int] = field(hash=False)


@dataclass(frozen=True)
class PathPart:
    """In a filter with settings, a controller or inner limits: one part, of so many of the next blocks."""

    name: str
    blocks: int
    stages: tuple[RateStage, ...]
    """Its response, with each setting at its start."""


def block_records(pipeline: Pipeline) -> tuple[BlockRecord, ...]:
    return tuple(
        BlockRecord(span.kind.kind, span.nodes, span.sections, dict(span.values)) for span in pipeline.spans
    )


@dataclass(frozen=True)
class Manifest:
    name: str
    summary: str
    fixpole_version: str
    """The release whose search found the realization."""
    spec_file: str | None
    """Its path from the nearest folder that holds both it and the manifest."""
    digest: str | None
    """Of all that the filter was made from."""
    format: str
    target: str
    sample_rate: float
    structure: str
    form: str
    coefficient_bits: int
    state_bits: int
    optimize: str
    scaling: str
    dc: str
    """It is "exact" if promise 4 holds a constant to the right gain, and otherwise "free"."""
    zero_phase: bool
    meets_spec: bool
    snr_db: float | None
    error_bound_lsb: float | None
    error_reached_lsb: float | None
    asked: Asked
    reached: Reached
    promises: tuple[Evidence, ...]
    cost: Cost
    transfer: Transfer
    realization: Realization
    blocks: tuple[BlockRecord, ...]
    output_format: str
    channels: int
    block_size: int
    max_flash: int | None
    max_ram: int | None
    output_rate: float
    stages: tuple[RateStage, ...]
    """Where the rate changes, these give the response, and `transfer` is empty."""
    parts: tuple[PathPart, ...] = ()
    """If there are any, they run in this order, and `transfer` and `reached` are for the settings' starts."""

    @property
    def pipeline(self) -> Pipeline:
        kinds = {kind.kind: kind for kind in KINDS}
        spans = (
            Span(kinds[each.kind], each.nodes, each.sections, tuple(sorted(each.fields.items())))
            for each in self.blocks
        )
        return Pipeline(self.realization, tuple(spans))

    @property
    def firmware(self) -> Firmware:
        keys = self.optimize, self.channels, self.block_size, self.max_flash, self.max_ram
        return Firmware(load_target(self.target), *keys)

    @property
    def schedule(self) -> Schedule:
        """How this release runs it on its core."""
        return self.pipeline.schedule(self.firmware)

    def repriced(self) -> "Manifest":
        """With this release's cost on its core, and the verdict that follows from that."""
        cost = self.schedule.cost
        return replace(self, cost=cost, meets_spec=spec_is_met(self.promises, self.firmware, cost))


class NewerManifestError(InputError):
    """The file is whole, for all that this release can tell, but in a later format."""


def manifest_text(manifest: Manifest) -> str:
    stored = asdict(manifest) | {"realization": stored_form(manifest.realization)}
    sums = {"checksum": checksum(stored["realization"]), "evidence_checksum": _evidence_checksum(stored)}
    return _layout({"manifest_version": VERSION, **stored, **sums}, "") + "\n"


def load_manifest(path: str | Path) -> Manifest:
    """Read a manifest that any release of fixpole up to this one wrote."""
    text = read_text(Path(path))

    def damaged(cause: str) -> InputError:
        return InputError(
            f"{path}: this is not a whole fixpole manifest: {cause}.\n"
            "Restore it from version control, or make it again with `fixpole build SPEC`."
        )

    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(f"it is not JSON ({error})") from None
    version = stored.get("manifest_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise damaged("manifest_version is missing or is not a positive whole number")
    if version > VERSION:
        raise NewerManifestError(
            f"{path}: manifest_version {version} is from a newer fixpole; this reads up to {VERSION}.\n"
            "Upgrade fixpole, or search again with `fixpole build SPEC --update`."
        )
    for later, key in ((2, "evidence_checksum"), (3, "blocks"), (4, "stages"), (5, "parts")):
        if version < later and key in stored:
            raise damaged(f"manifest_version is {version}, and it has the keys of version {later}")
    try:
        current = json.dumps(_migrated(stored, version), allow_nan=False)
        manifest = TypeAdapter(Manifest).validate_json(current, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        raise damaged(f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}") from None
    except (ValueError, RecursionError):
        raise damaged("it holds a number that is not finite") from None
    if stored.get("checksum") != checksum(stored["realization"]):
        raise damaged("realization does not match its checksum, so it was changed after the proof")
    if cause := _contradiction(manifest):
        raise damaged(cause)
    if version < 3:
        manifest = replace(manifest, blocks=block_records(Pipeline.of(guessed_block(manifest.realization))))
    if cause := _unlike_its_blocks(manifest):
        raise damaged(cause)
    check_names([manifest.name], str(path))
    if version > 1 and stored.get("evidence_checksum") != _evidence_checksum(stored):
        raise damaged("what it says does not match its evidence_checksum, so it was changed after the proof")
    return _with_step_figures(manifest) if version == 1 else manifest


def _migrated(stored: dict[str, Any], version: int) -> dict[str, Any]:
    """With the keys that later versions added. The blocks are found once the graph is known to be whole."""
    if version < 4:
        stored = stored | {"output_rate": stored.get("sample_rate"), "stages": []}
    if version > 2:
        return stored
    added: dict[str, Any] = {
        "blocks": [],
        "output_format": stored.get("format"),
        "channels": 1,
        "block_size": 64,
    }
    return (
        (_from_version_1(stored) if version == 1 else stored) | added | {"max_flash": None, "max_ram": None}
    )


def _from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """With the keys that version 2 added. Only release 0.1.0 wrote version 1."""
    added = {"asked": ("dc",), "reached": ("dc_gain", "overshoot_percent", "settling_time")}
    tables = {
        key: stored[key] | dict.fromkeys(keys)
        for key, keys in added.items()
        if isinstance(stored.get(key), dict)
    }
    return stored | tables | {"fixpole_version": "0.1.0", "spec_file": None, "digest": None, "dc": "free"}


def _with_step_figures(manifest: Manifest) -> Manifest:
    figures = step_figures(
        manifest.transfer, manifest.sample_rate, manifest.asked.mask, manifest.asked.gain_db
    )
    return replace(manifest, reached=replace(manifest.reached, **figures._asdict()))


def _contradiction(manifest: Manifest) -> str | None:
    bits = manifest.realization.sample_bits
    if FORMATS.get(manifest.format) != bits and not (
        manifest.format in FORMATS and manifest.realization.is_pdm
    ):
        return f"format ({manifest.format!r}) is not that of its realization"
    if not (1 <= manifest.channels <= MAX_CHANNELS and 1 <= manifest.block_size <= MAX_BLOCK_SIZE):
        return "channels or block_size is out of range"
    if any(
        budget is not None and not 0 < budget < 1 << 32 for budget in (manifest.max_flash, manifest.max_ram)
    ):
        return "max_flash or max_ram is out of range"
    for key, choices in _CHOICES.items():
        if getattr(manifest, key) not in choices:
            return f"{key} ({getattr(manifest, key)!r}) is not one of {', '.join(choices)}"
    if tuple(evidence.promise for evidence in manifest.promises) != PROMISES:
        return f"promises does not list {', '.join(PROMISES)}"
    if manifest.sample_rate <= 0:
        return f"sample_rate ({manifest.sample_rate}) is not positive"
    transfers = [stage.transfer for stage in manifest.stages] or [manifest.transfer]
    for transfer in transfers + [stage.transfer for part in manifest.parts for stage in part.stages]:
        factors = [factor for branch in transfer for factor in branch]
        if not (factors and all(transfer)) or not all(
            factor.b and factor.a[:1] == (1.0,) for factor in factors
        ):
            return "transfer is empty, or has a denominator that does not start with 1"
    mask = manifest.asked.mask
    if abs(manifest.asked.gain_db) > 1000 or (mask and not (mask.passbands and mask.stopbands)):
        return "asked has a gain out of range, or a mask with no bands"
    return _overclaim(manifest) or malformation(manifest.realization) or _unlike_its_rates(manifest)


def _unlike_its_rates(manifest: Manifest) -> str | None:
    graph, stages = manifest.realization, manifest.stages
    own = [(stage.up, stage.down) for stage in stages if (stage.up, stage.down) != (1, 1)]
    if bool(stages) != graph.changes_rate or own != changes(graph):
        return "stages does not agree with the rates of its realization"
    up, down = ratio(graph)
    if not math.isclose(manifest.output_rate * down, manifest.sample_rate * up, rel_tol=1e-8):
        return f"output_rate is not {up}/{down} of sample_rate, as its realization has it"
    return None


def _unlike_its_blocks(manifest: Manifest) -> str | None:
    realization, kinds, start, section = manifest.realization, {kind.kind: kind for kind in KINDS}, 0, 0
    if any(
        realization.nodes[index].fraction_bits + 1 != FORMATS.get(manifest.output_format)
        for index in realization.outputs
    ):
        return f"output_format ({manifest.output_format!r}) is not that of its realization"
    for index, each in enumerate(manifest.blocks):
        if each.kind not in kinds or {*each.fields, "graph"} != {
            own.name for own in fields(kinds[each.kind])
        }:
            return f"blocks.{index} is not one of {', '.join(kinds)}, with its fields"
        own, port = (
            realization.nodes[start + 1 : start + 1 + max(each.nodes, 0)],
            realization.nodes[min(start, len(realization.nodes) - 1)],
        )
        inside = all(
            start <= v <= start + each.nodes for node in own for v in (*dict(node.reads()), *node.clears)
        )
        inside &= all(section <= node.section < section + each.sections for node in own)
        if not (own and inside) or (
            start
            and ((port.clamp and not manifest.parts) or port.bits > 32 or min(realization.outputs) <= start)
        ):
            return f"blocks.{index} does not read the block before it alone"
        start, section = start + each.nodes, section + each.sections
    if (start + 1, section) != (len(realization.nodes), len(realization.sections)):
        return "blocks does not cover its realization"
    counts = [part.blocks * bool(part.stages) for part in manifest.parts]
    if (counts or not realization.is_plain) and (sum(counts) != len(manifest.blocks) or min(counts) < 1):
        return "parts does not cover its blocks"
    faults = (
        (index, block.fault() or _misplaced(block, index, realization))
        for index, block in enumerate(manifest.pipeline.blocks)
    )
    return next((f"blocks.{index} is not what it says: {fault}" for index, fault in faults if fault), None)


def _misplaced(block: Block, index: int, whole: Realization) -> str | None:
    if isinstance(block, ByteTableBlock) != (whole.is_pdm and not index):
        return "PDM must be read by byte tables, and nothing else may be"
    if not (block.graph.is_plain or isinstance(block, PlacedBlock)):
        return "it has parameters or cases"
    return "its rate changes" if len(domains(block.graph)) > 1 + isinstance(block, StageBlock) else None


def _overclaim(manifest: Manifest) -> str | None:
    """A verdict that the figures beside it deny. In version 1, no checksum covers those."""
    response, noise, overflow, _, _ = manifest.promises
    for evidence, denied in (
        (response, manifest.reached.margin_db < 0),
        (noise, manifest.snr_db is None or manifest.snr_db < manifest.asked.snr_db),
        (overflow, manifest.error_bound_lsb is None),
    ):
        if evidence.kept and denied:
            return f"promises says that {evidence.promise} is kept, and its figures say that it is not"
    if manifest.meets_spec != spec_is_met(manifest.promises, manifest.firmware, manifest.cost):
        return "meets_spec does not agree with promises and budgets"
    return None


def all_kept(promises: Iterable[Evidence]) -> bool:
    return all(evidence.kept or evidence.method == "waived" for evidence in promises)


def spec_is_met(promises: Iterable[Evidence], firmware: Firmware, cost: Cost) -> bool:
    return all_kept(promises) and not firmware.overruns(cost)


def _evidence_checksum(stored: dict[str, Any]) -> str:
    """Of the keys that its version has."""
    return checksum(
        {key.name: stored[key.name] for key in fields(Manifest) if key.name in stored.keys() - _LABELS}
    )


def checksum(value: object) -> str:
    """Of the values, not their spelling: a JSON formatter may write 1.0 as 1."""

    def whole(text: str) -> int | float:
        return int(float(text)) if float(text).is_integer() else float(text)

    values = json.loads(json.dumps(value), parse_float=whole)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def _layout(value: Any, indent: str) -> str:
    """JSON with whatever fits on one line kept there, so that a diff shows one term a line."""
    line = json.dumps(value, allow_nan=False)
    if len(indent + line) <= 110 or not isinstance(value, dict | list | tuple):
        return line
    inner = indent + "  "
    if isinstance(value, dict):
        rows, ends = [f"{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()], "{}"
    else:
        rows, ends = [_layout(item, inner) for item in value], "[]"
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(rows) + f"\n{indent}{ends[1]}"
