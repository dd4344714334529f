"""What the GDB script must know of a runtime: where its buffers and index are, and where it says
that a unit comes or goes. `bias` leads from an image's addresses to those that GDB has."""
import struct

import gdb

# runtime/x86_linux/debug.h and runtime/firmware/watch.h
ARRIVED, LEAVING, EMPTIED, LIFT, REPLACE = range(5)


def read(layout, address):
    data = gdb.selected_inferior().read_memory(address, struct.calcsize(layout))
    return struct.unpack(layout, data)


def register(name):
    value = gdb.newest_frame().read_register(name)
    return int(value) % (1 << 8 * value.type.sizeof)


def register_bytes(name):
    """Of a register of any type. GDB 13 gives no value's bytes."""
    value = gdb.newest_frame().read_register(name)
    size_bytes = value.type.sizeof
    kind = gdb.newest_frame().architecture().integer_type(8, False).array(size_bytes - 1)
    return bytes(int(value.cast(kind)[index]) for index in range(size_bytes))


class Target:
    """A program that is not packed, and what the runtimes have in common."""
    CONTINUE_ALONE = "continue"
    HAS_DOORS = False  # whether a paged caller can be resumed at its return address
    image = image_id = bias = None
    own_symbols = ()

    def close(self):
        pass

    def fixed_place_of(self, address):
        """Where code that has moved is, if it is not paged."""
        return None

    def past_prologue(self, pc):
        """Where GDB would have put a breakpoint that it put at `pc`, had it seen the code there."""
        return pc

    def is_shown_twice(self, pc):
        """Whether code that runs at its address has debug info at another address too."""
        return False

    def address_outside_buffer(self, pc, sp, is_exact):
        """A pc is exact unless it is a return address."""
        return None

    def is_return(self, pc, is_exact):
        """Whether the address that a pc stands for comes after a call, and is to be taken so."""
        return False

    def pushed_bytes(self, pc):
        """What the runtime has on the stack, in a frame that is to be hidden."""
        return 0

    def misnamed_function(self, pc):
        """The runtime's function at an exact pc, if GDB has the debug info of other code there."""
        return None

    def is_exception(self, pc):
        return False

    def end_of_leap(self, before, pc):
        """In the runtime, after a step from `before`: where to run to in place of the next step."""
        return None

    def result_registers(self, is_float):
        return []

    def returned_value(self, kind):
        """None unless it is a number or a pointer."""
        code = kind.strip_typedefs().code
        if code not in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_PTR,
                        gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_FLT) or kind.sizeof > 8:
            return None
        data = b"".join(map(register_bytes, self.result_registers(code == gdb.TYPE_CODE_FLT)))
        return gdb.Value(data[:kind.sizeof], kind) if data else None
