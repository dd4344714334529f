"""The runtimes of firmware: all paged on a Cortex-M, and for a flash budget on that or on RV32."""
import bisect
import collections
import struct
import tempfile

import gdb

import fragrt_image
from fragrt_targets import ARRIVED, EMPTIED, LEAVING, Target, read, register


class CortexM(Target):
    SMALLEST_INSTRUCTION = 2
    HARD_FLOAT, EXCEPTION_RETURN = 0x400, 0xffffff00
    CODE_BIT, LINK, ARGUMENTS, FLOAT_RESULT = 1, "lr", ("r0", "r1"), "d0"
    NAME = 0xe8000000  # runtime/firmware/names.h
    OFFSET_BITS = None  # of a name, unless they are the image's

    def __init__(self, elf):
        self.symbols, self.bias = elf.narrow_symbols(), 0
        self.image_id = struct.pack("<I", self.symbols["fragrt_image_id"][0])
        self.passes_floats = elf.flags & self.HARD_FLOAT
        self.buffer, self.gates = self.span("fragrt_buffer"), self.span("fragrt_gates")
        self.own_symbols = self.runtime_symbols(elf)
        self.functions = {value & ~1 for value, size_bytes in self.own_symbols.values()
                          if value in self.gates and value & 1 == self.CODE_BIT and
                          0 < size_bytes < len(self.gates)}

    def runtime_symbols(self, elf):
        return {name: symbol for name, symbol in self.symbols.items() if symbol[0] in self.gates}

    def span(self, name):
        start, size_bytes = self.symbols[name]
        return range(start & ~1, (start & ~1) + size_bytes)

    def find_process(self):
        pass

    def buffers(self):
        return [self.buffer]

    def has_moved(self, address):
        return 0 <= address - self.image.base < self.image.text_bytes

    def watch(self, units):
        """runtime/firmware/watch.h"""
        words = [sum({1 << (unit >> shift) % 32 for unit in units}) for shift in (0, 5)]
        gdb.selected_inferior().write_memory(self.span("fragrt_watched").start,
                                             struct.pack("<2I", *words))

    def hooks(self):
        hook = self.span("fragrt_watch_hook").start
        place, event = self.ARGUMENTS
        return {hook: lambda: (register(event) & 0xff, register(place))}

    def named_place(self, pc):
        """(unit, offset), or None if it is no name."""
        token = (pc & ~1) - self.NAME
        unit, offset = divmod(token, 1 << (self.OFFSET_BITS or self.image.offset_bits))
        return (unit, offset) if 0 <= unit < self.image.unit_count else None

    def is_exception(self, pc):
        return pc >= self.EXCEPTION_RETURN

    def end_of_leap(self, before, pc):
        back = register(self.LINK) & ~1
        has_called = before in self.gates and back - before in (2, 4) and pc in self.functions
        return back if has_called else None

    def result_registers(self, is_float):
        return [self.FLOAT_RESULT] if is_float and self.passes_floats else self.ARGUMENTS

    def registers(self, architecture):
        return [name.name for name in architecture.registers() if name.name]


class AllPaged(CortexM):
    # formats/image/image_layout.h, runtime/firmware/setup.h and runtime/firmware/index.c
    UNIT_KEY, RECORD_BYTES = 0xe0000000, 8

    def __init__(self, elf):
        super().__init__(elf)
        self.reset_entry = elf.entry & ~1
        self.resident_code = self.span("fragrt_resident")
        table = self.span("fragrt_entries")
        section = next(section for name, section in elf.sections.items()
                       if name.startswith(".fragrt") and section.flags and
                       0 <= table.start - section.address < section.size_bytes)
        rows = struct.iter_unpack("<2I",
                                  elf.read(section, table.start - section.address, len(table)))
        self.rows = [(token, code) for token, code in rows if code in self.resident_code]

    def runtime_symbols(self, elf):
        """The firmware's own are still at those addresses too."""
        return elf.narrow_symbols(".fragrt")

    @property
    def entries(self):
        """(original address, place) for each way into resident code."""
        first_token = self.image.unit_count << self.image.offset_bits
        entries = ((self.image.base + token - first_token, code) for token, code in self.rows)
        return [entry for entry in entries if entry[0] != self.reset_entry]

    def unit_at(self, start):
        return (read("<I", start + 4)[0] - self.UNIT_KEY) // 2

    def loaded_units(self):
        """Before the runtime starts the index may hold anything, so each step is checked."""
        cells = self.span("fragrt_slots")
        memory, = read(f"{len(self.buffer)}s", self.buffer.start)
        found, seen = {}, set()
        for node in read(f"<{len(cells) // 2}H", cells.start):
            at = 2 * node - self.RECORD_BYTES
            while 0 <= at <= len(memory) - self.RECORD_BYTES and at not in seen:
                seen.add(at)
                _, following, key = struct.unpack_from("<2HI", memory, at)
                if 0 <= key - self.UNIT_KEY < 2 * self.image.unit_count:
                    found[self.buffer.start + at] = (key - self.UNIT_KEY) // 2
                at = 2 * following - self.RECORD_BYTES
        return found

    def fixed_place_of(self, address):
        """Resident code is known only by its entries, so this is the last one up to the address."""
        return max((entry for entry in self.entries if entry[0] <= address), default=(0, None))[1]

    def address_outside_buffer(self, pc, sp, is_exact):
        """A caller's pc is an original address, even where resident code now lies."""
        if self.named_place(pc):
            return self.image.address_of(*self.named_place(pc))
        if is_exact and pc in self.resident_code and pc != self.reset_entry:
            return max(((code, address) for address, code in self.entries if code <= pc),
                       default=(0, None))[1]
        return None

    def misnamed_function(self, pc):
        names = [(size_bytes, name) for name, (value, size_bytes) in self.own_symbols.items()
                 if 0 <= pc - (value & ~1) < size_bytes] if pc in self.gates else []
        return "start" if pc == self.reset_entry else min(names, default=(0, None))[1]

    def is_own_code(self, pc):
        if pc in self.resident_code:
            return any(code & ~1 == pc for _, code in self.entries)
        return pc not in self.gates and not self.has_moved(pc)


class Unwatched(AllPaged):
    """As release 0.1.0 packed it: its runtime has no hook, so every miss stops."""

    def watch(self, units):
        pass

    def hooks(self):
        hooks = {self.span(name).start:
                 lambda event=event: (event, self.buffer.start + register("r1"))
                 for name, event in (("fragrt_arrived", ARRIVED), ("fragrt_leaving", LEAVING))}
        return hooks | {self.span("fragrt_reset").start: lambda: (EMPTIED, self.buffer.start)}


Stretch = collections.namedtuple("Stretch", "kind old old_bytes new new_bytes")
KEPT, SKELETON, GAP, RUNTIME = range(4)  # formats/image/image_squeeze.h


class Squeezed(CortexM):
    """The packed file holds a second one (packer/dwarf/paged_symbols.h), with the debug info of the
    functions that have paged code. `bias` leads from their old addresses to those in that file."""
    # runtime/squeezed/setup.h
    HEADER_BYTES, OFFSET_BITS = 8, 9
    RESUME_BYTES = 8

    def __init__(self, elf):
        super().__init__(elf)
        section = elf.sections[".fragrt.debug"]
        data = elf.read(section, 0, section.size_bytes)
        paged = fragrt_image.Elf(data)
        section = paged.sections[".fragrt.stretches"]
        rows = struct.iter_unpack("<5I", paged.read(section, 0, section.size_bytes))
        self.stretches = [stretch for stretch in map(Stretch._make, rows) if stretch.new_bytes]
        self.olds = [stretch.old for stretch in self.stretches]
        self.news = [stretch.new for stretch in self.stretches]
        self.shadow = paged.sections[".text"]
        self.bias = self.shadow.address - self.stretches[0].old
        self.resumes = [self.symbols[name][0] & ~1 for name in ("port_resume", "port_resume_trap")
                        if name in self.symbols]
        self.file = tempfile.NamedTemporaryFile(prefix="fragrt-paged-", suffix=".elf")
        self.file.write(data)
        self.file.flush()
        gdb.execute("set trust-readonly-sections on")
        gdb.execute(f'with confirm off -- add-symbol-file "{self.file.name}"', to_string=True)

    def close(self):
        if any(objfile.username == self.file.name for objfile in gdb.objfiles()):
            gdb.execute(f'with confirm off -- remove-symbol-file "{self.file.name}"')
        self.file.close()

    def stretch_at(self, pc):
        """Its index, or that of the one before the padding that `pc` is in."""
        last = self.stretches[-1]
        return bisect.bisect_right(self.news, pc) - 1 if pc < last.new + last.new_bytes else -1

    def has_moved(self, address):
        return 0 <= address + self.bias - self.shadow.address < self.shadow.size_bytes

    def fixed_place_of(self, address):
        stretch = self.stretches[bisect.bisect_right(self.olds, address) - 1]
        is_kept = stretch.kind == KEPT and address - stretch.old < stretch.old_bytes
        return stretch.new + address - stretch.old if is_kept else None

    def is_shown_twice(self, pc):
        index = self.stretch_at(pc)
        stretch = self.stretches[index]
        return index >= 0 and (stretch.kind == SKELETON or
                               self.is_in_shadow(stretch.old + pc - stretch.new))

    def is_in_shadow(self, address):
        answer = gdb.execute(f"info symbol {address + self.bias:#x}", to_string=True)
        return not answer.startswith("No symbol")

    def is_own_code(self, pc):
        index = self.stretch_at(pc)
        return index < 0 or self.stretches[index].kind in (KEPT, GAP)

    def unit_at(self, start):
        return (read("<I", start + 4)[0] & (1 << 24) - 1) >> self.OFFSET_BITS

    def loaded_units(self):
        """Before the runtime starts its RAM may hold anything, so each step is checked."""
        chains = self.span("fragrt_slots")
        memory, = read(f"{self.buffer.stop - chains.start}s", chains.start)
        found, seen = {}, set()
        for start, _ in struct.iter_unpack("<2I", memory[:len(chains)]):
            while start in self.buffer[:-self.HEADER_BYTES] and start not in seen:
                seen.add(start)
                following, key = struct.unpack_from("<2I", memory, start - chains.start)
                if self.named_place(key):
                    found[start] = self.named_place(key)[0]
                start = following
        return found

    def address_outside_buffer(self, pc, sp, is_exact):
        if pc in self.resumes and is_exact:
            pc, = read("<I", sp + 4)
        place = self.named_place(pc)
        address = self.image.address_of(*place) if place else None
        if address is None:
            return None
        never_returns = not is_exact and not self.image.starts_instruction(*place)
        return address + self.bias + (self.SMALLEST_INSTRUCTION if never_returns else 0)

    def is_return(self, pc, is_exact):
        return not is_exact and pc not in self.buffer

    def pushed_bytes(self, pc):
        """An interrupt in paged code leaves its status and its name there."""
        return self.RESUME_BYTES if pc in self.resumes else 0


class SqueezedRiscV(Squeezed):
    MACHINE, HARD_FLOAT = 243, 0x6
    CODE_BIT, LINK, ARGUMENTS, FLOAT_RESULT = 0, "ra", ("a0", "a1"), "fa0"

    def __init__(self, elf):
        super().__init__(elf)
        self.resumes = []  # GDB does not unwind out of a trap handler

    def is_exception(self, pc):
        return False

    def registers(self, architecture):
        return [name.name for group in ("general", "float") for name in architecture.registers(group)]
