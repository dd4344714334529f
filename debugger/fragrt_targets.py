"""What the GDB script knows of each port: where its buffers and index are, and where it says that
a unit comes or goes. `bias` is how far the program lies from its addresses in the file."""
import re
import struct

import gdb

# runtime/x86_linux/debug.h
ARRIVED, LEAVING, EMPTIED, LIFT, REPLACE = range(5)


def read(layout, address):
    return struct.unpack(layout, gdb.selected_inferior().read_memory(address, struct.calcsize(layout)))


def register(name):
    value = gdb.newest_frame().read_register(name)
    return int(value) % (1 << 8 * value.type.sizeof)


class Linux:
    SMALLEST_INSTRUCTION = 1
    DEBUG_AT, WATCHED_AT, WATCHED_BYTES, NEXT_AT, HOOK_AFTER_ENTRY = 256, 8, 64, 72, 32

    def __init__(self, elf):
        self.elf, self.bias, self.image = elf, None, None
        self.variables = elf.sections[".fragrt.store"]
        self.image_id = elf.read(self.variables, self.DEBUG_AT, 8)

    def find_process(self):
        entry = re.search(r"AT_ENTRY.*(0x\w+)", gdb.execute("info auxv", to_string=True))
        self.bias = int(entry[1], 16) - self.elf.entry if entry else None

    def first_copy(self):
        return self.variables.address + self.bias + self.DEBUG_AT

    def copies(self):
        """(buffer, its size, cells, their number) for each thread's copy of the runtime."""
        copy = self.first_copy()
        while copy:
            copy, *fields = read("<5Q", copy + self.NEXT_AT)
            yield fields

    def buffers(self):
        return [range(buffer, buffer + size_bytes) for buffer, size_bytes, _, _ in self.copies()]

    def unit_at(self, start):
        record, = read(f"{self.image.record_bytes}s", start)
        return int.from_bytes(record, "little") >> self.image.value_bits

    def loaded_units(self):
        """{start: unit}"""
        records = [buffer + cell - 1 for buffer, _, cells, count in self.copies() if count
                   for cell in read(f"<{count}I", cells) if cell]
        keys = {start: self.unit_at(start) for start in records}
        return {start: key for start, key in keys.items() if key < self.image.unit_count}

    def watch(self, units):
        bits = sum({1 << unit % (8 * self.WATCHED_BYTES) for unit in units})
        gdb.selected_inferior().write_memory(self.first_copy() + self.WATCHED_AT,
                                             bits.to_bytes(self.WATCHED_BYTES, "little"))

    def hooks(self):
        """{address: a function that gives the event there, and its address}"""
        hook = self.elf.entry + self.bias + self.HOOK_AFTER_ENTRY
        return {hook: lambda: (register("rdi") & 0xff, register("rsi"))}

    def has_moved(self, address):
        return bool(self.image.places_of(address))

    def fixed_place_of(self, address):
        return None

    def address_outside_buffer(self, pc, is_newest):
        return None

    def needs_hardware(self, is_rewritten):
        return False

    def registers(self, architecture):
        vectors = [f"xmm{number}" for number in range(16)]
        wide = [name.name for name in architecture.registers() if re.fullmatch(r"[yz]mm\d+", name.name)]
        return [name.name for name in architecture.registers("general")] + vectors + wide


class CortexM:
    SMALLEST_INSTRUCTION = 2
    # formats/image/image_layout.h, runtime/firmware/setup.h and runtime/firmware/index.c
    UNIT_KEY, NAME, NAMES, RECORD_BYTES = 0xe0000000, 0xe8000000, 0x08000000, 8

    def __init__(self, elf, symbols):
        self.symbols, self.bias, self.image = symbols, 0, None
        self.image_id = struct.pack("<I", symbols["fragrt_image_id"][0])
        self.reset_entry = elf.entry & ~1
        self.buffer, self.resident_code = self.span("fragrt_buffer"), self.span("fragrt_resident")
        table = self.span("fragrt_entries")
        section = next(section for name, section in elf.sections.items()
                       if name.startswith(".fragrt") and section.flags and
                       0 <= table.start - section.address < section.size_bytes)
        rows = struct.iter_unpack("<2I", elf.read(section, table.start - section.address, len(table)))
        self.rows = [(token, code) for token, code in rows if code in self.resident_code]

    @property
    def entries(self):
        """(original address, place) for each way into resident code."""
        first_token = self.image.unit_count << self.image.offset_bits
        entries = ((self.image.base + token - first_token, code) for token, code in self.rows)
        return [entry for entry in entries if entry[0] != self.reset_entry]

    def span(self, name):
        start, size_bytes = self.symbols[name]
        return range(start & ~1, (start & ~1) + size_bytes)

    def find_process(self):
        self.bias = 0

    def buffers(self):
        return [self.buffer]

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

    def watch(self, units):
        pass

    def hooks(self):
        return {self.span(name).start: lambda event=event: (event, self.buffer.start + register("r1"))
                for name, event in (("fragrt_arrived", ARRIVED), ("fragrt_leaving", LEAVING))} | \
               {self.span("fragrt_reset").start: lambda: (EMPTIED, self.buffer.start)}

    def has_moved(self, address):
        return 0 <= address - self.image.base < self.image.text_bytes

    def fixed_place_of(self, address):
        """Resident code is known only by its entries, so this is the last one up to the address."""
        return max((entry for entry in self.entries if entry[0] <= address), default=(0, None))[1]

    def address_outside_buffer(self, pc, is_newest):
        """A caller's pc is an original address, even where resident code now lies."""
        token = pc - self.NAME
        if 0 <= token < self.NAMES:
            return self.image.address_of(*divmod(token, 1 << self.image.offset_bits))
        if is_newest and pc in self.resident_code:
            return max(((code, address) for address, code in self.entries if code <= pc),
                       default=(0, None))[1]
        return None

    def needs_hardware(self, is_rewritten):
        """The runtime links an exit without saying so, which a breakpoint's bytes would upset."""
        return is_rewritten

    def registers(self, architecture):
        return [name.name for name in architecture.registers() if name.name]


def open_target(elf):
    """None unless fragpack made the file."""
    if elf.is_wide:
        return Linux(elf) if ".fragrt.store" in elf.sections else None
    symbols = elf.narrow_symbols()
    return CortexM(elf, symbols) if "fragrt_image_id" in symbols else None
