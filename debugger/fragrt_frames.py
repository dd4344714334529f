"""Frames. One whose pc has no debug info of its own, as in the buffer, is unwound to a twin and is
hidden. The twin has the same registers, and the address that GDB has the code's debug info at."""
import contextlib

import gdb
from gdb.FrameDecorator import FrameDecorator
from gdb.unwinder import Unwinder

from fragrt_session import session


class FrameId:
    def __init__(self, sp, pc):
        self.sp, self.pc = sp, pc


class TwinUnwinder(Unwinder):
    """GDB looks a caller up by the byte before its pc, so the twin's pc is a little further on."""

    def __call__(self, frame):
        if session.newest_level is None or frame.level() < session.newest_level:
            session.newest_level = frame.level()
        if not session.is_live:
            return None
        target, pc, sp = session.target, frame.read_register("pc"), frame.read_register("sp")
        if target.is_exception(int(pc)):
            session.exception_levels.add(frame.level())
        is_exact = session.is_exact(frame.level())
        address = session.original(int(pc), int(sp), is_exact)
        if address is None:
            return None
        if not target.is_return(int(pc), is_exact):
            address += target.SMALLEST_INSTRUCTION
        twin = frame.create_unwind_info(FrameId(sp, pc))
        for name in session.target.registers(frame.architecture()):
            with contextlib.suppress(gdb.error, ValueError):
                value = frame.read_register(name)
                value.fetch_lazy()
                if not value.is_optimized_out:
                    twin.add_saved_register(name, value)
        twin.add_saved_register("pc", gdb.Value(address).cast(pc.type))
        stack = int(sp) + target.pushed_bytes(int(pc))
        twin.add_saved_register("sp", gdb.Value(stack).cast(sp.type))
        return twin


class Twin(FrameDecorator):
    def __init__(self, frame, address):
        super().__init__(frame)
        self.address = lambda: address


class RuntimeFrame(FrameDecorator):
    """GDB would unwind it by the rules of the code that was there, so it is the last one shown."""

    def __init__(self, frame, name):
        super().__init__(frame)
        self.function = lambda: name
        self.filename = self.line = self.frame_args = self.frame_locals = lambda: None


class TwinFilter:
    name, priority, enabled = "fragrt", 100, True

    @staticmethod
    def filter(frames):
        address = None
        for frame in frames:
            name = session.misnamed_function(frame.inferior_frame())
            if name:
                yield RuntimeFrame(frame, name)
                return
            original = session.original_of(frame.inferior_frame())
            if original is None:
                yield frame if address is None else Twin(frame, address)
            if original is not None or frame.inferior_frame().type() != gdb.INLINE_FRAME:
                address = original
