"""The runtime of Linux on x86-64."""
import re
import struct

import gdb

from fragrt_targets import Target, read, register


class Linux(Target):
    SMALLEST_INSTRUCTION = 1
    HAS_DOORS = True
    # A new thread would copy the runtime with the breakpoint in it.
    CONTINUE_ALONE = "with scheduler-locking on -- continue"
    # A call; and pushf and popf, a step over which would leave the processor stepping.
    LEAPT_BYTES = {0xe8: 5, 0x9c: 1, 0x9d: 1}
    DEBUG_AT, WATCHED_AT, WATCHED_BYTES, NEXT_AT, HOOK_AFTER_ENTRY = 256, 8, 64, 72, 32

    def __init__(self, elf):
        self.elf = elf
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

    def past_prologue(self, pc):
        """GDB reads the instructions of GCC's prologues. In unoptimised code, one is the only row
        at its function's start, and the arguments are not in their places before its end."""
        row, block = gdb.find_pc_line(pc), gdb.block_for_pc(pc)
        if not (row.symtab and block and block.function and block.start == pc and
                (row.symtab.producer or "").startswith("GNU")):
            return pc
        is_plain = sum(entry.pc == pc for entry in row.symtab.linetable()) == 1
        is_straight = self.image.is_in_one_body(pc - self.bias, row.last - self.bias)
        return row.last + 1 if is_plain and is_straight else pc

    def is_own_code(self, pc):
        address = pc - self.bias
        if self.is_in_text(pc):
            return self.image.is_resident(address)
        return bool(gdb.solib_name(pc)) or any(
            section.address and 0 <= address - section.address < section.size_bytes
            for name, section in self.elf.sections.items() if not name.startswith(".fragrt"))

    def end_of_leap(self, before, pc):
        if self.is_in_text(pc) or any(pc in buffer for buffer in self.buffers()):
            return None
        size_bytes = self.LEAPT_BYTES.get(read("B", pc)[0])
        return size_bytes and pc + size_bytes

    def is_in_text(self, pc):
        return 0 <= pc - self.bias - self.image.base < self.image.text_bytes

    def result_registers(self, is_float):
        return ["xmm0" if is_float else "rax"]

    def registers(self, architecture):
        vectors = [f"xmm{number}" for number in range(16)]
        wide = [name.name for name in architecture.registers()
                if re.fullmatch(r"[yz]mm\d+", name.name)]
        return [name.name for name in architecture.registers("general")] + vectors + wide
