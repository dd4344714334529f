"""The files that the GDB script reads: an image's pieces (docs/formats.md), and a few facts
from the packed ELF file."""
import bisect
import collections
import hashlib
import struct

Piece = collections.namedtuple("Piece", "address unit offset size_bytes body_bytes")

MAGICS = [b"FRAGIMAG%c\0\0\0" % version for version in (1, 2, 3)]  # they start alike
HEADER_BYTES, ROW_BYTES, SOURCE_BYTES, RESIDENT_BYTES = 104, 12, 12, 16
SHT_SYMTAB = 2


class Image:
    """Addresses are as in the ELF file."""

    def __init__(self, data):
        _, self.offset_bits, self.record_bytes, self.value_bits, self.base = \
            struct.unpack_from("<4BQ", data, 20)
        self.text_bytes, self.unit_count, piece_count, resident_count = \
            struct.unpack_from("<4I", data, 72)
        units = data[HEADER_BYTES:HEADER_BYTES + self.unit_count * ROW_BYTES]
        self.code_bytes = [row[0] for row in struct.iter_unpack("<6xH4x", units)]
        start = HEADER_BYTES + self.unit_count * (ROW_BYTES + SOURCE_BYTES)
        rows = struct.iter_unpack("<IIHBB", data[start:start + piece_count * ROW_BYTES])
        self.pieces = [Piece(self.base + address, unit & 0xffffff, *rest)
                       for address, unit, *rest in rows]
        start += piece_count * ROW_BYTES
        rows = struct.iter_unpack("<2I8x", data[start:start + resident_count * RESIDENT_BYTES])
        self.residents = [(self.base + address, size_bytes) for address, size_bytes in rows]
        self.addresses = [piece.address for piece in self.pieces]
        self.by_unit = collections.defaultdict(list)
        for piece in self.pieces:
            self.by_unit[piece.unit].append(piece)

    def places_of(self, address):
        """(unit, offset) for an instruction and each of its copies."""
        places = []
        for index in reversed(range(bisect.bisect_right(self.addresses, address))):
            piece = self.pieces[index]
            distance = address - piece.address
            if distance >= piece.size_bytes:
                break
            places.append((piece.unit, piece.offset + min(distance, piece.body_bytes)))
        return places

    def is_in_one_body(self, first, last):
        piece = self.pieces[bisect.bisect_right(self.addresses, first) - 1]
        return piece.address <= first <= last < piece.address + piece.body_bytes

    def starts_instruction(self, unit, offset):
        """Whether an instruction of a body starts here, or what stands for the branch after it."""
        return any(0 <= offset - piece.offset < min(piece.body_bytes + 1, piece.size_bytes)
                   for piece in self.by_unit[unit])

    def is_resident(self, address):
        index = bisect.bisect_right(self.residents, (address, 1 << 32))
        return index > 0 and address - self.residents[index - 1][0] < self.residents[index - 1][1]

    def address_of(self, unit, offset):
        """Whatever follows a piece's body stands for the branch that ended it."""
        before = [piece for piece in self.by_unit[unit] if piece.offset <= offset]
        if not before:
            return None
        piece = max(before, key=lambda piece: (piece.offset, piece.body_bytes))
        return piece.address + min(offset - piece.offset, piece.body_bytes, piece.size_bytes - 1)


def read_image(path, image_id):
    """None unless the file is the image whose hash starts with `image_id`."""
    with open(path, "rb") as file:
        magic = file.read(len(MAGICS[0]))
        if magic not in MAGICS:
            return None
        data = magic + file.read()
    return Image(data) if hashlib.sha256(data).digest().startswith(image_id) else None


Section = collections.namedtuple("Section", "name type flags address offset size_bytes link")


class Elf:
    def __init__(self, data):
        self.data = data
        self.is_wide = self.data[4] == 2
        self.machine, = struct.unpack_from("<H", self.data, 18)
        word = "Q" if self.is_wide else "I"
        self.entry, _, table, self.flags, row_bytes, count, names = \
            struct.unpack_from(f"<3{word}I6x3H", self.data, 24)
        self.table = [Section(*struct.unpack_from(f"<2I4{word}I", self.data, table + i * row_bytes))
                      for i in range(count)]
        self.sections = {self.string(names, section.name): section for section in self.table}

    def string(self, section, offset):
        start = self.table[section].offset + offset
        return self.data[start:self.data.index(0, start)].decode("latin-1")

    def read(self, section, offset, size_bytes):
        return self.data[section.offset + offset:section.offset + offset + size_bytes]

    def narrow_symbols(self, home=None):
        """{name: (value, size)} of a 32-bit file, or of one of its sections."""
        return {self.string(section.link, name): (value, size_bytes)
                for section in self.table if section.type == SHT_SYMTAB and not self.is_wide
                for name, value, size_bytes, index in
                struct.iter_unpack("<3I2xH", self.read(section, 0, section.size_bytes))
                if not home or self.table[index:index + 1] == [self.sections[home]]}
