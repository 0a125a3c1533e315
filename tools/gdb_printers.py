"""gdb's pretty-printers for ftgc. Load them with `source PREFIX/share/ftgc/gdb_printers.py`.

They only read memory, so they work in a core dump and in optimised code. The host must be compiled
with -g, but the library need not be.
"""
import re
from collections.abc import Callable, Iterator
from typing import Any

import gdb  # type: ignore[import]
import gdb.printing  # type: ignore[import]
import gdb.xmethod  # type: ignore[import]

Value = Any  # gdb.Value
Children = Iterator[tuple[str, Value]]

# From ftgc/detail/header.h, and gc/counts/count_tables.h.
SHARED_SHIFT = 16
SHARED_BITS = {2: "disowned", 4: "merged", 32: "condemned", 128: "not made by ftgc::make"}
GC_BITS = {4: "finalized", 8: "weakly referenced", 16: "its constructor threw"}
MERGED, IMMORTAL = 4, 8
CHUNK_BYTES = 240
ADDRESS_BITS = 0x0000_FFFF_FFFF_FFF8


def load(atomic: Value) -> Value:
    return atomic["value_"]


def header_at(address: Value) -> Value:
    return gdb.Value(int(address)).cast(gdb.lookup_type("ftgc::detail::Header").pointer())


def type_name(header: Value) -> str:
    record = load(header["ob_type"])
    if int(record) & 1:
        return "object under construction"
    name = record["name"]
    return str(name["_M_str"].string(length=int(name["_M_len"]), errors="replace"))


def count_of(header: Value) -> str:
    shared = int(load(header["ob_ref_shared"]))
    if shared & IMMORTAL:
        return "immortal"
    if load(header["ob_pad"]):
        return "counted per thread"
    count = int(load(header["ob_ref_local"])) + (shared >> SHARED_SHIFT)
    return "1 reference" if count == 1 else f"{count} references"


def describe(header: Value) -> str:
    try:
        return f"{type_name(header)}, {count_of(header)}"
    except gdb.MemoryError:
        return "unreadable"


def as_declared(header: Value, declared: Any) -> Value:
    if not header:
        return header.cast(declared.pointer())
    return header.cast(gdb.lookup_type("ftgc::Object").pointer()).cast(declared.pointer())


def as_made(header: Value, declared: Any) -> Value:
    """A pointer of the object's own type, if gdb knows that by its name."""
    try:
        record = load(header["ob_type"])
        made = gdb.lookup_type(type_name(header))
        return gdb.Value(int(header) - int(record["header_offset"])).cast(made.pointer())
    except gdb.error:
        return as_declared(header, declared)


class Leaf:
    def __init__(self, text: str) -> None:
        self._text = text

    def to_string(self) -> str:
        return self._text


class Parent(Leaf):
    def __init__(self, text: str, children: Callable[[], Children], hint: str = "") -> None:
        super().__init__(text)
        self.children = children
        self.display_hint = lambda: hint or None


def print_header(header: Value) -> Leaf:
    shared, bits = int(load(header["ob_ref_shared"])), int(load(header["ob_gc_bits"]))
    notes = [describe(header)]
    if not shared & (MERGED | IMMORTAL) and not load(header["ob_pad"]):
        notes[0] += f" ({int(load(header['ob_ref_local']))} by its owner)"
    notes += [name for bit, name in SHARED_BITS.items() if shared & bit]
    notes += [name for bit, name in GC_BITS.items() if bits & bit]
    return Leaf(", ".join(notes))


def print_target(header: Value, declared: Any, prefix: str = "") -> Leaf:
    """The child is a pointer, which gdb does not follow, so printing a cycle ends."""
    if not header:
        return Leaf("empty")
    return Parent(prefix + describe(header), lambda: iter([("get()", as_made(header, declared))]))


def target_of(handle: Value) -> Value:
    members = {field.name for field in handle.type.strip_typedefs().fields()}
    return load(handle["link_"]["slot"] if "link_" in members else handle["slot_"])


def print_handle(handle: Value) -> Leaf:
    return print_target(target_of(handle), handle.type.template_argument(0))


def print_weak_ref(weak: Value) -> Leaf:
    cell = load(weak["slot_"])
    if not cell:
        return Leaf("empty")
    target = (cell + 1).cast(cell.type.pointer()).dereference()
    if not target:
        return Leaf("expired")
    return print_target(target, weak.type.template_argument(0), "weakly, ")


def print_tagged(tagged: Value) -> Leaf:
    word = int(tagged.address.cast(gdb.lookup_type("unsigned long").pointer()).dereference())
    # The encoding is a template argument, which gdb has only as part of the type's name.
    numbers = re.findall(r"\b(?:0x[0-9a-f]+|\d+)", tagged.type.strip_typedefs().name)
    mask, tag, last_tag = [*(int(number, 0) for number in numbers), 0, 0, 0][:3]
    if not (tag <= word & mask <= last_tag and word & ADDRESS_BITS):
        return Leaf(f"immediate {word:#x}")
    return print_target(header_at(word & ADDRESS_BITS), gdb.lookup_type("ftgc::Object"))


def print_values(name: str, size: int, value: Callable[[int], Value]) -> Leaf:
    return Parent(f"{name} of {size}", lambda: ((f"[{i}]", value(i)) for i in range(size)), "array")


def print_array(name: str, first: Value, size: int) -> Leaf:
    return print_values(name, size, lambda i: first[i])


def slots_of(array: Value, declared: Any) -> Callable[[int], Value]:
    """Reads a slot as a Ref, or as a pointer if the program has no such Ref."""
    first = (load(array["block_"]) + 1).cast(header_at(0).type.pointer())
    try:
        refs = first.cast(gdb.lookup_type(f"ftgc::Ref<{declared}>").pointer())
    except gdb.error:
        return lambda index: as_made(first[index], declared)
    return lambda index: refs[index]


def print_list(items: Value) -> Leaf:
    ring = items["items_"]
    size, first = int(load(ring["size_"])), int(load(ring["first_"]))
    slot = slots_of(ring, items.type.template_argument(0))
    return print_values("List", size,
                        lambda i: slot((first + i) % int(load(ring["block_"])["capacity"])))


def key_at(entries: Value, entry: int, key_type: Any) -> Value:
    """DictEntries::key_of."""
    index, rehash = entries["index_"], entries["rehash_"]
    if rehash and entry < rehash["passed"]:
        step = (rehash + 1).cast(index["tags_"].type) + entry // 64 * 2
        kept_before = int(step[0]) & ((1 << entry % 64) - 1)
        index, entry = rehash["index"], int(step[1]) + bin(kept_before).count("1")
    capacity = int(index["capacity_"])
    return (index["tags_"] + capacity + (capacity // 32 & ~127)).cast(key_type.pointer())[entry]


def print_dict(table: Value) -> Leaf:
    entries, key_type = table["entries_"], table.type.template_argument(0)
    slot = slots_of(entries, table.type.template_argument(1))
    width = 2 if str(key_type).startswith("ftgc::Ref<") else 1

    def children() -> Children:
        for entry in range(int(load(entries["used_"])) // width):
            if not entries["index_"]["tags_"][entry] >> 32:
                continue
            if width == 2:
                yield "key", slots_of(entries, key_type.template_argument(0))(2 * entry + 1)
            else:
                yield "key", key_at(entries, entry, key_type)
            yield "value", slot(width * entry)

    return Parent(f"Dict of {int(load(entries['size_']))}", children, "map")


def print_tail(tail: Value, name: str = "Tail") -> Leaf:
    return print_array(name, tail["data_"], int(tail["size_"]))


def print_vector(vector: Value) -> Leaf:
    return print_array("Vector", load(vector["entries_"]), int(load(vector["size_"])))


def value_in(cell: Value) -> Value:
    held = cell["part_"]
    is_boxed = str(held.type.strip_typedefs()).startswith("ftgc::detail::Box<")
    return load(held["entries_"]).dereference() if is_boxed else held


def print_deque(deque: Value) -> Leaf:
    ring, begin = deque["part_"], int(deque["begin_"])

    def value(index: int) -> Value:
        chunks = load(ring["entries_"])
        in_chunk = max(1, CHUNK_BYTES // load(chunks[0]["entries_"]).type.target().sizeof)
        number, place = divmod(begin + index, in_chunk)
        return value_in(load(chunks[number % int(load(ring["size_"]))]["entries_"])[place])

    return print_values("Deque", int(deque["end_"]) - begin, value)


def print_table(table: Value, name: str) -> Leaf:
    memory = load(table["part_"]["memory_"]["entries_"])
    if not memory:
        return Parent(f"{name} of 0", lambda: iter(()), "array")
    state_type = table["part_"]["kNoState"].type
    state = memory.cast(state_type.pointer()).dereference()

    def children() -> Children:
        node = state["first"]
        while node:
            if name == "Map":
                yield "key", node["part_"]["first"]
                yield "value", node["part_"]["second"]
            else:
                yield "key", node["part_"]
            node = node["next"]

    return Parent(f"{name} of {int(state['size'])}", children, "map" if name == "Map" else "array")


def print_weak_dict(table: Value) -> Leaf:
    """Only the library knows where the entries are, but their number comes first."""
    size = table["entries_"]["index_"].cast(gdb.lookup_type("unsigned long").pointer())
    return Leaf(f"weak dictionary of {int(size.dereference())}")


PRINTERS: dict[str, tuple[str, Callable[[Value], Leaf]]] = {
    "Object": (r"^ftgc::Object$", lambda base: print_header(base["ftgc_header_"])),
    "Header": (r"^ftgc::detail::Header$", print_header),
    "handles": (r"^ftgc::(Ref|Field|AtomicField|Root)<.*>$", print_handle),
    "WeakRef": (r"^ftgc::WeakRef<.*>$", print_weak_ref),
    "tagged": (r"^ftgc::(TaggedRef|TaggedField|AtomicTaggedField)<.*>$", print_tagged),
    "List": (r"^ftgc::List<.*>$", print_list),
    "Dict": (r"^ftgc::Dict<.*>$", print_dict),
    "weak dictionaries": (r"^ftgc::Weak(Key|Value)Dict<.*>$", print_weak_dict),
    "Tuple": (r"^ftgc::Tuple$", lambda items: print_tail(items["items_"], "Tuple")),
    "Tail": (r"^ftgc::Tail<.*>$", print_tail),
    "Vector": (r"^ftgc::Vector<.*>$", print_vector),
    "Deque": (r"^ftgc::Deque<.*>$", print_deque),
    "Map": (r"^ftgc::Map<.*>$", lambda table: print_table(table, "Map")),
    "Set": (r"^ftgc::Set<.*>$", lambda table: print_table(table, "Set")),
}


class Accessor(gdb.xmethod.XMethodWorker):  # type: ignore[misc]
    """A handle's get, -> or *, which the program has inlined."""

    def __init__(self, base: Any, dereferences: bool) -> None:
        self.handle_type, self.declared = base.template_argument(0), base.template_argument(1)
        self.dereferences = dereferences

    def get_arg_types(self) -> None:
        return None

    def get_result_type(self, _handle: Value) -> Any:
        return self.declared if self.dereferences else self.declared.pointer()

    def __call__(self, base: Value) -> Value:
        handle = base.cast(self.handle_type.pointer()).dereference()
        pointer = as_declared(target_of(handle), self.declared)
        return pointer.dereference() if self.dereferences else pointer


class Accessors(gdb.xmethod.XMethodMatcher):  # type: ignore[misc]
    def match(self, class_type: Any, method: str) -> Accessor | None:
        is_handle = (class_type.tag or "").startswith("ftgc::detail::Handle<")
        if is_handle and method in ("get", "operator->", "operator*"):
            return Accessor(class_type, method == "operator*")
        return None


def register() -> None:
    printers = gdb.printing.RegexpCollectionPrettyPrinter("ftgc")
    for name, (pattern, printer) in PRINTERS.items():
        printers.add_printer(name, pattern, lambda value, make=printer: make(resolved(value)))
    gdb.printing.register_pretty_printer(None, printers, replace=True)
    gdb.xmethod.register_xmethod_matcher(None, Accessors("ftgc"), replace=True)


def resolved(value: Value) -> Value:
    is_reference = value.type.strip_typedefs().code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF)
    return value.referenced_value() if is_reference else value


register()
