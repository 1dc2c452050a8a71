"""C's types, and the objects that declarations make."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .machine import CFunction, Interpreter, OutOfSteps, Rule, following
from .syntax import CodeError, SyntaxNode
from .values import CType, Record, Ref, basic_type

_NAMES = ("identifier", "field_identifier", "type_identifier", "qualified_identifier", "primitive_type")
_CALLING = ("argument_list", "initializer_list")


@dataclass(frozen=True)
class Declared:
    """One name of a declaration."""

    name: str
    node: SyntaxNode
    sizes: tuple[SyntaxNode | None, ...] = ()
    is_pointer: bool = False
    is_reference: bool = False
    parameters: SyntaxNode | None = None
    value: SyntaxNode | None = None


def declared(node: SyntaxNode) -> Iterator[Declared]:
    for index, child in enumerate(node.children):
        if child.role == "declarator":
            after = node.children[index + 1 : index + 2]
            default = next((other for other in after if other.role == "default_value"), None)
            found = Declared("", child, value=child.parts.get("value", default))
            while child.kind not in _NAMES and child.children:
                if child.kind.endswith("array_declarator"):
                    found = replace(found, sizes=(child.parts.get("size"), *found.sizes))
                found = replace(
                    found,
                    is_pointer=found.is_pointer or child.kind == "pointer_declarator",
                    is_reference=found.is_reference or child.kind == "reference_declarator",
                    parameters=child.parts.get("parameters", found.parameters),
                )
                child = child.parts.get("declarator", child.children[-1])
            yield replace(found, name="".join(child.text.split()))


def named_type(machine: Interpreter, node: SyntaxNode) -> CType:
    if node.kind == "qualified_identifier":
        return named_type(machine, node["name"])
    if node.kind == "template_type" and node["name"].word in ("array", "vector", "valarray"):
        element, *size = node["arguments"].children or [node]
        inner = named_type(machine, element["type"])
        return replace(inner, shape=(_length(machine, size[0]) if size else 0, *inner.shape))
    if node.kind == "enum_specifier":
        value = -1
        for item in node["body"].children if "body" in node.parts else ():
            value = machine.run(item["value"]) if "value" in item.parts else value + 1
            name = item["name"].word
            machine.globals[name] = constant = Ref(machine.allocate(name, basic_type("int"), 1))
            machine.save(constant, value, item)
        return basic_type("int")
    name = " ".join(node.parts.get("name", node).text.split())
    if node.kind in ("struct_specifier", "class_specifier") and "body" in node.parts:
        name = name if "name" in node.parts else f"struct at {node.start}"
        if name not in machine.types or machine.types[name].members is not node["body"]:
            machine.types[name] = CType(name, members=node["body"])
            _define_members(machine, name, node["body"])
    return machine.types.get(name) or basic_type(name)


def _define_members(machine: Interpreter, owner: str, body: SyntaxNode) -> None:
    for member in body.children:
        if member.kind == "function_definition":
            define_function(machine, member, f"{owner}::")
        elif member.kind == "field_declaration" and is_static(member):
            declare_globals(machine, member)


def define_function(machine: Interpreter, node: SyntaxNode, prefix: str = "") -> None:
    for found in declared(node):
        if found.parameters and "body" in node.parts:
            parameters = tuple(child for child in found.parameters.children if child.text != "void")
            name = prefix + found.name
            machine.functions.setdefault(name, []).append(CFunction(name, node, parameters))


def described_type(machine: Interpreter, node: SyntaxNode) -> CType:
    return replace(named_type(machine, node["type"]), is_pointer="declarator" in node.parts)


def size_of(machine: Interpreter, of: CType) -> int:
    if of.members and not of.is_pointer:
        members = _record(machine, "", of).members.values()
        return sum(len(member.store.cells) * size_of(machine, member.store.type) for member in members)
    return 4 if of.is_pointer else of.size * math.prod(of.shape)


def is_static(node: SyntaxNode) -> bool:
    return any(child.kind == "storage_class_specifier" and child.text == "static" for child in node.children)


def _length(machine: Interpreter, node: SyntaxNode | None) -> int:
    if node and node.kind == "type_descriptor":  # the parser cannot tell N from a type in array<float, N>
        found = machine.find(node.text)
        length = machine.load(found, node) if found else None
    else:
        length = machine.run(node) if node else 0
    if node and not (isinstance(length, int) and length > 0):
        raise node.error("is not a length")
    return length or 0


def object_type(machine: Interpreter, base: CType, found: Declared) -> CType:
    sizes = []
    for size in found.sizes:
        try:
            sizes.append(_length(machine, size))
        except CodeError:
            if sizes or not found.value or not size or all(n.kind != "identifier" for n in size.walk()):
                raise
            sizes.append(0)  # a header that we do not have gives the length, and so do the values
    return replace(base, shape=(*sizes, *base.shape), is_pointer=found.is_pointer or base.is_pointer)


def create(machine: Interpreter, name: str, of: CType, value: SyntaxNode | None = None) -> Ref:
    """A new object, with the values of its initialiser."""
    shape = of.shape
    if value and shape and value.kind == "initializer_list":
        shape = _counted(shape, value, of)
    elif value and shape == (0,) and value.kind == "argument_list" and value.children:
        shape = (_length(machine, value.children[0]),)
        if any(machine.run(fill) for fill in value.children[1:]):
            raise value.error("is not understood")
        value = None
    if 0 in shape:
        raise CodeError(f"the length of {name} is not in the file")
    of = replace(of, shape=())
    place = Ref(machine.allocate(name, of, math.prod(shape)), 0, shape)
    if of.members and not of.is_pointer:
        place.store.cells[:] = [_record(machine, name, of) for _ in place.store.cells]
        if f"{of.name}::{of.name}" in machine.functions and (not value or value.kind in _CALLING):
            _construct(machine, place, value)
            return place
    if value:
        initialise(machine, place, value)
    if name in machine.ones and not shape:
        place.store.cells[0] = 1
    return place


def _construct(machine: Interpreter, place: Ref, value: SyntaxNode | None) -> None:
    given = value.children if value and place.shape else [value] * bool(value)
    for index, cell in enumerate(place.store.cells):
        arguments = given[index] if index < len(given) else None
        if arguments and arguments.kind == "call_expression":
            arguments = arguments["arguments"]
        machine.construct(machine, cell, arguments.children if arguments else [])


def _counted(shape: tuple[int, ...], value: SyntaxNode, of: CType) -> tuple[int, ...]:
    items = value.children
    if shape[0]:
        return shape
    if len(shape) > 1 and not shape[1] and items:
        shape = (0, *_counted(shape[1:], items[0], of))
    is_flat = not any(item.kind in ("initializer_list", "initializer_pair") for item in items)
    return (-(-len(items) // max(math.prod(shape[1:]), 1)) if is_flat else len(items), *shape[1:])


def _record(machine: Interpreter, name: str, of: CType) -> Record:
    made = Record(of)
    for member in of.members.children if of.members else ():
        machine.spend(5)
        if member.kind == "field_declaration" and not is_static(member):
            member.check_sound()
            base = named_type(machine, member["type"])
            for found in declared(member):
                if not found.parameters:
                    kind = object_type(machine, base, found)
                    made.members[found.name] = create(machine, f"{name}.{found.name}", kind, found.value)
    return made


def _parts(place: Ref) -> list[Ref]:
    """The elements of an array, or the members of a struct."""
    if place.shape:
        first = Ref(place.store, place.offset, place.shape[1:])
        return [first.moved(index) for index in range(place.shape[0])]
    cell = place.store.cells[place.offset]
    return list(cell.members.values()) if type(cell) is Record else []


def initialise(machine: Interpreter, place: Ref, value: SyntaxNode) -> None:
    if value.kind not in _CALLING:
        machine.save(place, machine.run(value), value)
        return
    items = value.children[::-1]
    if len(items) == 1 and items[0].kind == "initializer_list" and len(place.shape) == 1 < place.shape[0]:
        items = items if place.store.type.members else items[0].children[::-1]  # std::array's second braces
    _fill(machine, place, items, is_braced=True)
    if items:
        raise items[-1].error(f"is one value more than {place.store.name} is declared with")


def _fill(machine: Interpreter, place: Ref, items: list[SyntaxNode], is_braced: bool = False) -> None:
    """Take the values of `place` off the end of `items`. C lets the inner braces be left out."""
    parts = _parts(place)
    machine.spend(len(parts) // 4)
    if items and (not parts or (not is_braced and items[-1].kind == "initializer_list")):
        initialise(machine, place, items.pop())
        return
    position = 0
    while items:
        if items[-1].kind == "initializer_pair":
            if not is_braced:
                return
            pair = items.pop()
            position = _designated(machine, place, pair)
            initialise(machine, parts[position], pair["value"])
        elif position < len(parts):
            _fill(machine, parts[position], items)
        else:
            return
        position += 1
    if not place.store.type.members and position:  # what the values leave over is zero
        cells = place.store.cells
        for offset in range(place.offset, place.offset + math.prod(place.shape)):
            cells[offset] = cells[offset] or cells[offset] * 1


def _designated(machine: Interpreter, place: Ref, pair: SyntaxNode) -> int:
    designator, *others = pair.each("designator") or [pair]
    cell = place.store.cells[place.offset]
    if not others and designator.kind == "subscript_designator" and place.shape:
        index = machine.run(designator.only)
        if isinstance(index, int) and 0 <= index < place.shape[0]:
            return index
    elif not others and type(cell) is Record and not place.shape and designator.text[1:] in cell.members:
        return list(cell.members).index(designator.text[1:])
    raise pair.error("is not understood")


def declare_globals(machine: Interpreter, node: SyntaxNode) -> None:
    """A declaration that cannot be followed is an error only for code that uses its name."""
    for found in declared(node):
        name = found.name.rpartition("::")[2]
        if found.parameters or (
            not found.value and (name in machine.globals or "extern" in node.text.split())
        ):
            continue
        try:
            with following(node):
                if name in machine.globals and found.name == name and name in machine.defined:
                    raise found.node.error("is defined twice")
                machine.defined |= {name} if found.value else set()
                found.node.check_sound()
                kind = object_type(machine, named_type(machine, node["type"]), found)
                machine.globals[name] = create(machine, name, kind, found.value)
        except OutOfSteps:
            raise
        except CodeError as error:
            machine.globals[name] = error


def _declaration(machine: Interpreter, node: SyntaxNode) -> None:
    base = named_type(machine, node["type"])
    for found in declared(node):
        machine.spend(8)
        if found.is_reference and found.value:
            made = machine.place(machine, found.value)
        elif found.node in machine.statics:
            made = machine.statics[found.node]
        else:
            made = create(machine, found.name, object_type(machine, base, found), found.value)
            if is_static(node):
                machine.statics[found.node] = made
        machine.scopes[-1][found.name] = made


def _typedef(machine: Interpreter, node: SyntaxNode) -> None:
    base = named_type(machine, node["type"])
    for found in declared(node):
        machine.types[found.name] = object_type(machine, base, found)


def _alias(machine: Interpreter, node: SyntaxNode) -> None:
    machine.types[node["name"].word] = described_type(machine, node["type"])


RULES: dict[str, Rule] = {
    "declaration": _declaration,
    "type_definition": _typedef,
    "alias_declaration": _alias,
    "struct_specifier": named_type,
    "class_specifier": named_type,
    "enum_specifier": named_type,
}
