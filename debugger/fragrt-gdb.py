"""Debugs a packed program in GDB 13 or later: gdb -x fragrt-gdb.py app.packed

Frames. Return addresses are the original ones, so only a pc in the buffer is strange to GDB. Such
a frame is unwound to a twin that has the same registers and the original address, and is hidden.

Breakpoints. A location in paged code is disabled, since doors or the runtime now lie there. A
hidden stand-in is set wherever its unit arrives, and taken out before the unit leaves.
"""
import contextlib
import glob
import os
import sys

import gdb
from gdb.FrameDecorator import FrameDecorator
from gdb.unwinder import Unwinder, register_unwinder

sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))
sys.dont_write_bytecode = True
import fragrt_image
import fragrt_targets
from fragrt_targets import ARRIVED, EMPTIED, LEAVING, LIFT, REPLACE


def say(text):
    gdb.write(f"fragrt: {text}\n", gdb.STDERR)


def in_twin(action):
    """Runs `action` with the frame selected in which the program's variables can be seen."""
    frame = gdb.newest_frame()
    (frame.older() if session.is_hidden(frame) else frame).select()
    try:
        return action()
    finally:
        frame.select()


class Hook(gdb.Breakpoint):
    def __init__(self, address, read_event):
        super().__init__(f"*{address:#x}", internal=True)
        self.read_event = read_event

    def stop(self):
        with session.changing():
            session.follow(*self.read_event())
            session.sweep()
        return False


class StandIn(gdb.Breakpoint):
    """Stops as `owner`, the user's breakpoint on the original `address`, would."""

    def __init__(self, place, owner, address, start=None, in_hardware=False):
        kind = gdb.BP_HARDWARE_BREAKPOINT if in_hardware else gdb.BP_BREAKPOINT
        super().__init__(f"*{place:#x}", kind, internal=True)
        self.place, self.owner, self.address, self.start = place, owner, address, start
        self.silent = True
        if owner.commands:
            self.commands = owner.commands

    def stop(self):
        owner = self.owner
        if owner.thread not in (None, gdb.selected_thread().global_num):
            return False
        if isinstance(owner, Goal):
            return owner.is_reached(self.address)
        try:
            if owner.condition and not in_twin(lambda: bool(gdb.parse_and_eval(owner.condition))):
                return False
        except gdb.error as error:
            say(f"cannot test the condition of breakpoint {owner.number}: {error}")
        if owner.ignore_count == 0:
            return True
        with session.changing():
            owner.ignore_count -= 1
        return False


def depth_of(frame):
    """How many calls are under way, up to and with this frame's."""
    depth = 0
    while frame:
        depth += frame.type() != gdb.INLINE_FRAME and not session.is_hidden(frame)
        frame = frame.older()
    return depth


class Goal:
    """Where a step ends. It owns stand-ins as a user's breakpoint does."""
    commands = None

    def __init__(self, frame, by_line):
        self.thread = gdb.selected_thread().global_num
        self.depths = {}  # address: the most calls that may be under way there
        bias, depth, here = session.target.bias, depth_of(frame), frame.find_sal()
        while frame.type() == gdb.INLINE_FRAME:
            frame = frame.older()
        if by_line and here.symtab and frame.function():
            body = frame.block()
            while not body.superblock.is_static:
                body = body.superblock
            for entry in here.symtab.linetable():
                if body.start <= entry.pc < body.end and entry.line not in (0, here.line):
                    self.depths[entry.pc - bias] = depth
        if frame.older():
            self.depths[frame.older().pc() - bias] = depth - 1

    def is_reached(self, address):
        return depth_of(gdb.newest_frame()) <= self.depths[address]


class Session:
    def __init__(self):
        self.path = self.target = self.goal = None
        self.is_live = self.is_changing = False
        # Of the newest real frame. Above 0 if the code that once lay at its pc was inlined.
        self.newest_level = None
        self.hooks, self.stand_ins, self.removed = [], [], []
        self.wanted = {}  # unit: [(offset, whether it is rewritten, owner, address)]

    @contextlib.contextmanager
    def changing(self):
        """Keeps the script's own changes to breakpoints from starting another update."""
        before, self.is_changing = self.is_changing, True
        try:
            yield
        finally:
            self.is_changing = before

    def is_ready(self):
        return bool(self.target and self.target.image)

    def open(self, path):
        self.path = path
        self.target = fragrt_targets.open_target(fragrt_image.Elf(path))
        if not self.target:
            return
        for folder in (os.path.dirname(path), "."):
            for candidate in sorted(glob.glob(os.path.join(glob.escape(folder), "*.img"))):
                with contextlib.suppress(OSError):
                    self.target.image = fragrt_image.read_image(candidate, self.target.image_id)
                if self.target.image:
                    return
        say(f"{path}: its image is neither beside it nor here; before you set a breakpoint, name "
            "it with: fragrt-image FILE")

    def find_process(self):
        self.is_live = False
        if gdb.selected_inferior().pid:
            with contextlib.suppress(gdb.error):
                self.target.find_process()
                self.is_live = self.target.bias is not None

    def update(self, gone=None):
        """Makes the hidden breakpoints agree with the user's."""
        path = gdb.current_progspace().filename
        if self.is_changing or not path:
            return
        with self.changing():
            if path != self.path and os.path.isfile(path):
                self.forget()
                self.open(path)
            if not self.is_ready():
                return
            self.find_process()
            self.remove(self.stand_ins)
            if self.is_live:
                self.want([owner for owner in gdb.breakpoints()
                           if owner is not gone and owner.visible and owner.is_valid() and
                           owner.type in (gdb.BP_BREAKPOINT, gdb.BP_HARDWARE_BREAKPOINT)])

    def want(self, owners):
        target = self.target
        self.wanted = {}
        for owner in owners:
            for location in owner.locations:
                address = location.address - target.bias
                if not target.has_moved(address):
                    continue
                if location.enabled:
                    location.enabled = False
                if owner.enabled:
                    self.want_address(owner, address)
        for address in self.goal.depths if self.goal else ():
            if target.has_moved(address):
                self.want_address(self.goal, address)
            else:
                self.stand_ins.append(StandIn(address + target.bias, self.goal, address))
        if gdb.selected_inferior().connection.type == "core":
            return
        target.watch(self.wanted)
        if not self.wanted:
            self.remove(self.hooks)
            return
        self.hooks = self.hooks or [Hook(*hook) for hook in target.hooks().items()]
        for start, unit in target.loaded_units().items():
            self.plant(start, unit)

    def want_address(self, owner, address):
        places = self.target.image.places_of(address)
        for unit, offset, is_rewritten in places:
            self.wanted.setdefault(unit, []).append((offset, is_rewritten, owner, address))
        fixed = None if places else self.target.fixed_place_of(address)
        if fixed:
            self.stand_ins.append(StandIn(fixed, owner, address))

    def plant(self, start, unit):
        self.remove(self.stand_ins, lambda stand_in: stand_in.start == start)
        for offset, is_rewritten, owner, address in self.wanted.get(unit, ()):
            self.stand_ins.append(StandIn(start + offset, owner, address, start,
                                          self.target.needs_hardware(is_rewritten)))

    def remove(self, breakpoints, chosen=lambda breakpoint: True):
        """GDB crashes if one is deleted while it goes through its list, so that is left to sweep."""
        for breakpoint in [breakpoint for breakpoint in breakpoints if chosen(breakpoint)]:
            breakpoints.remove(breakpoint)
            if breakpoint.is_valid():
                breakpoint.enabled = False
                self.removed.append(breakpoint)

    def sweep(self):
        while self.removed:
            breakpoint = self.removed.pop()
            if breakpoint.is_valid():
                breakpoint.delete()

    def follow(self, event, address):
        if event == ARRIVED:
            self.plant(address, self.target.unit_at(address))
        elif event == LEAVING:
            self.remove(self.stand_ins, lambda stand_in: stand_in.start == address)
        elif event == EMPTIED:
            buffer = next(buffer for buffer in self.target.buffers() if address in buffer)
            self.remove(self.stand_ins, lambda stand_in: stand_in.place in buffer)
        elif event in (LIFT, REPLACE):
            for stand_in in self.stand_ins:
                if stand_in.place == address:
                    stand_in.enabled = event == REPLACE

    def forget(self):
        with self.changing():
            self.remove(self.stand_ins)
            self.remove(self.hooks)
        self.is_live = False

    def original(self, pc, is_newest):
        """The address that `pc` stands for, or None if it is an original one itself."""
        if not (self.is_live and self.is_ready()):
            return None
        target = self.target
        if not any(pc in buffer for buffer in target.buffers()):
            return target.address_outside_buffer(pc, is_newest)
        for stand_in in self.stand_ins:
            if stand_in.place == pc:
                return stand_in.address + target.bias
        for start, unit in target.loaded_units().items():
            if 0 <= pc - start < target.image.code_bytes[unit]:
                address = target.image.address_of(unit, pc - start)
                return None if address is None else address + target.bias
        return None

    def is_hidden(self, frame):
        return self.original(frame.pc(), frame.level() <= (self.newest_level or 0)) is not None

    def forget_frames(self, event):
        self.newest_level = None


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
        pc = frame.read_register("pc")
        address = session.original(int(pc), frame.level() == session.newest_level)
        if address is None:
            return None
        twin = frame.create_unwind_info(FrameId(frame.read_register("sp"), pc))
        for name in session.target.registers(frame.architecture()):
            with contextlib.suppress(gdb.error, ValueError):
                value = frame.read_register(name)
                value.fetch_lazy()
                if not value.is_optimized_out:
                    twin.add_saved_register(name, value)
        twin.add_saved_register(
            "pc", gdb.Value(address + session.target.SMALLEST_INSTRUCTION).cast(pc.type))
        return twin


class Twin(FrameDecorator):
    def address(self):
        return super().address() - session.target.SMALLEST_INSTRUCTION


class TwinFilter:
    name, priority, enabled = "fragrt", 100, True

    @staticmethod
    def filter(frames):
        is_twin = False
        for frame in frames:
            is_hidden = session.is_hidden(frame.inferior_frame())
            if not is_hidden:
                yield Twin(frame) if is_twin else frame
            is_twin = is_hidden or (is_twin and frame.inferior_frame().type() == gdb.INLINE_FRAME)


class ImageCommand(gdb.Command):
    """Name the image that the packed program was made from.
Usage: fragrt-image FILE"""

    def __init__(self):
        super().__init__("fragrt-image", gdb.COMMAND_FILES, gdb.COMPLETE_FILENAME)

    def invoke(self, argument, from_tty):
        words = gdb.string_to_argv(argument)
        if len(words) != 1 or not session.target:
            raise gdb.GdbError("load a packed program, and then give one file: fragrt-image FILE")
        try:
            image = fragrt_image.read_image(os.path.expanduser(words[0]), session.target.image_id)
        except OSError as error:
            raise gdb.GdbError(f"{words[0]}: {error.strerror}; check the path") from None
        if not image:
            raise gdb.GdbError(f"{words[0]}: is not the image of {session.path}; give the one "
                               "that its plan names")
        session.target.image = image
        session.update()
        gdb.invalidate_cached_frames()


class StepCommand(gdb.Command):
    """Run to another line of the selected frame (fragrt-next), or until it returns (fragrt-finish).
Use these in place of next and finish in a packed program."""

    def __init__(self, name, by_line):
        super().__init__(name, gdb.COMMAND_RUNNING)
        self.by_line = by_line

    def invoke(self, argument, from_tty):
        if argument or not session.is_live:
            raise gdb.GdbError("this takes no argument, and needs a packed program that is running")
        frame = gdb.selected_frame()
        session.goal = Goal(frame.older() if session.is_hidden(frame) else frame, self.by_line)
        try:
            session.update()
            gdb.execute("continue")
        finally:
            session.goal = None
            session.update()


class Guard(gdb.Command):
    """Refuse a command of GDB's that would put a breakpoint among the doors of a packed program."""

    def __init__(self):
        super().__init__("fragrt-guard", gdb.COMMAND_OBSCURE)
        for command in ("next", "step", "finish", "until", "advance"):
            gdb.execute(f"define hook-{command}\nfragrt-guard\nend")

    def invoke(self, argument, from_tty):
        if session.is_live and session.is_hidden(gdb.newest_frame()):
            raise gdb.GdbError("GDB cannot step in paged code; use fragrt-next, fragrt-finish, or "
                               "tbreak and continue")


def on_stop(event):
    if not session.is_live:
        session.update()
    hit = [point for point in getattr(event, "breakpoints", ()) if isinstance(point, StandIn)]
    owners = list(dict.fromkeys(point.owner for point in hit if point.owner is not session.goal))
    frame = gdb.newest_frame()
    if session.is_hidden(frame):
        frame.older().select()
    heard = [owner for owner in owners
             if not owner.silent and not (owner.commands or "").startswith("silent\n")]
    if heard:
        gdb.write(f"\n{'Temporary b' if heard[0].temporary else 'B'}reakpoint {heard[0].number}, ")
    if heard or (not owners and (hit or session.is_hidden(frame))):
        gdb.execute("frame")
    for owner in owners:
        if owner.temporary:
            owner.delete()
    session.sweep()


def on_change(breakpoint):
    if breakpoint.visible:
        session.update()


def on_modified(breakpoint):
    """As a program starts, GDB moves the breakpoints one by one, and none may be touched yet."""
    if session.is_live:
        on_change(breakpoint)


if not hasattr(gdb, "BreakpointLocation"):
    raise gdb.GdbError("fragrt-gdb.py needs GDB 13 or later")

# A second copy would set every stand-in twice.
if TwinFilter.name not in gdb.frame_filters:
    session = Session()
    ImageCommand()
    StepCommand("fragrt-next", by_line=True)
    StepCommand("fragrt-finish", by_line=False)
    Guard()
    register_unwinder(None, TwinUnwinder("fragrt"))
    gdb.frame_filters[TwinFilter.name] = TwinFilter()
    gdb.events.cont.connect(session.forget_frames)
    gdb.events.stop.connect(on_stop)
    gdb.events.exited.connect(lambda event: session.forget())
    gdb.events.new_objfile.connect(lambda event: session.update())
    gdb.events.breakpoint_created.connect(on_change)
    gdb.events.breakpoint_modified.connect(on_modified)
    gdb.events.breakpoint_deleted.connect(lambda gone: gone.visible and session.update(gone))
    session.update()
    gdb.invalidate_cached_frames()
