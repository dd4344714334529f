"""The packed program under GDB, and its breakpoints.

A location in paged code is disabled, since no code lies there. A hidden stand-in is set wherever
its unit arrives, and taken out before the unit leaves. The runtime calls a hook for those units.
"""
import contextlib
import glob
import os

import gdb

import fragrt_firmware
import fragrt_image
import fragrt_linux
import fragrt_targets
from fragrt_targets import ARRIVED, EMPTIED, LEAVING, LIFT, REPLACE


def open_target(elf):
    if elf.is_wide and ".fragrt.store" in elf.sections:
        return fragrt_linux.Linux(elf)
    if "fragrt_image_id" not in elf.narrow_symbols():
        return fragrt_targets.Target()
    if elf.machine == fragrt_firmware.SqueezedRiscV.MACHINE:
        return fragrt_firmware.SqueezedRiscV(elf)
    if ".fragrt.debug" in elf.sections:
        return fragrt_firmware.Squeezed(elf)
    if "fragrt_watched" not in elf.narrow_symbols():
        return fragrt_firmware.Unwatched(elf)
    return fragrt_firmware.AllPaged(elf)


def say(text):
    gdb.write(f"fragrt: {text}\n", gdb.STDERR)


def in_twin(action):
    """Runs `action` with the frame selected in which the program's variables can be seen."""
    frame = gdb.newest_frame()
    session.visible(frame).select()
    try:
        return action()
    finally:
        frame.select()


def not_inlined(frame):
    while frame.type() == gdb.INLINE_FRAME:
        frame = frame.older()
    return frame


def inlined_from(frame):
    """The newest of the frames that share this one's pc."""
    while frame.newer() and frame.newer().type() == gdb.INLINE_FRAME:
        frame = frame.newer()
    return frame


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

    def __init__(self, place, owner, address, start=None):
        super().__init__(f"*{place:#x}", internal=True)
        self.place, self.owner, self.address, self.start = place, owner, address, start
        self.silent = True
        if owner.commands:
            self.commands = owner.commands

    def stop(self):
        owner = self.owner
        if owner.thread not in (None, gdb.selected_thread().global_num):
            return False
        if isinstance(owner, Goal):
            return owner.is_reached()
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


class Goal:
    """Where a run ends, if the stack pointer is right. It owns stand-ins as a breakpoint does."""
    commands = None

    def __init__(self, address, sp, is_real):
        self.thread = gdb.selected_thread().global_num
        self.address, self.sp, self.is_real = address, sp, is_real

    def is_reached(self):
        return self.sp in (None, fragrt_targets.register("sp"))


class Session:
    def __init__(self):
        self.path = self.version = self.goal = None
        self.target = fragrt_targets.Target()
        self.is_live = self.is_changing = self.has_stepping = False
        # Of the newest real frame. Above 0 if the code that once lay at its pc was inlined.
        self.newest_level = None
        self.exception_levels = set()
        self.units = None  # {start: unit}, until the program runs again
        self.hooks, self.stand_ins, self.removed = [], [], []
        self.taken_over = set()  # numbers of breakpoints with a location that was disabled here
        self.wanted = {}  # unit: [(offset, owner, address)]

    @contextlib.contextmanager
    def changing(self):
        """Keeps the script's own changes to breakpoints from starting another update."""
        before, self.is_changing = self.is_changing, True
        try:
            yield
        finally:
            self.is_changing = before

    def is_ready(self):
        return bool(self.target.image)

    def open(self, path):
        self.path = path
        self.target.close()
        with open(path, "rb") as file:
            self.target = open_target(fragrt_image.Elf(file.read()))
        if not self.target.image_id:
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
        self.is_live, self.units = False, None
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
            version = os.path.isfile(path) and (path, os.path.getmtime(path))
            if version and version != self.version:
                self.version = version
                self.forget()
                self.open(path)
            self.remove(self.stand_ins)
            if self.is_ready():
                self.find_process()
            self.give_back(gone)
            if self.goal and not self.is_live:
                self.stand_ins.append(StandIn(self.goal.address, self.goal, None))
            if self.is_live:
                self.want([owner for owner in gdb.breakpoints()
                           if owner is not gone and owner.visible and owner.is_valid() and
                           owner.type in (gdb.BP_BREAKPOINT, gdb.BP_HARDWARE_BREAKPOINT)])

    def give_back(self, gone):
        """GDB keeps a location disabled in the next build too, where its code may not be paged."""
        if self.target.image_id and not self.is_live:
            return
        for owner in gdb.breakpoints():
            if owner is gone or owner.number not in self.taken_over:
                continue
            locations = owner.locations
            if not any(self.is_live and self.target.has_moved(location.address - self.target.bias)
                       for location in locations):
                self.taken_over.remove(owner.number)
                for location in locations:
                    location.enabled = True

    def want(self, owners):
        target = self.target
        self.wanted = {}
        for owner in owners:
            locations = [] if owner.location in target.own_symbols else owner.locations
            has_moved = [target.has_moved(location.address - target.bias) for location in locations]
            for location, is_away in zip(locations, has_moved):
                if location.enabled and (
                        is_away or (any(has_moved) and target.is_shown_twice(location.address))):
                    location.enabled = False
                    self.taken_over.add(owner.number)
                if is_away and owner.enabled:
                    is_exact = (owner.location or "").startswith("*")
                    pc = location.address if is_exact else target.past_prologue(location.address)
                    self.want_address(owner, pc - target.bias)
        goal = self.goal
        if goal and not goal.is_real and target.has_moved(goal.address - target.bias):
            self.want_address(goal, goal.address - target.bias)
        elif goal:
            self.stand_ins.append(StandIn(goal.address, goal, None))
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
        for unit, offset in places:
            self.wanted.setdefault(unit, []).append((offset, owner, address))
        fixed = None if places else self.target.fixed_place_of(address)
        if fixed:
            self.stand_ins.append(StandIn(fixed, owner, address))

    def plant(self, start, unit):
        self.remove(self.stand_ins, lambda stand_in: stand_in.start == start)
        for offset, owner, address in self.wanted.get(unit, ()):
            self.stand_ins.append(StandIn(start + offset, owner, address, start))

    def remove(self, breakpoints, chosen=lambda breakpoint: True):
        """GDB crashes if one is deleted while it goes through its list, so sweep does that."""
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
            self.target.watch(self.wanted)
        elif event in (LIFT, REPLACE):
            for stand_in in self.stand_ins:
                if stand_in.place == address:
                    stand_in.enabled = event == REPLACE

    def forget(self):
        with self.changing():
            self.remove(self.stand_ins)
            self.remove(self.hooks)
        self.is_live = False

    def is_in_buffer(self, pc):
        return self.is_live and any(pc in buffer for buffer in self.target.buffers())

    def place_of(self, pc):
        """(unit, offset) of an address in the buffer, or None."""
        if self.units is None:
            self.units = self.target.loaded_units()
        for start, unit in self.units.items():
            if 0 <= pc - start < self.target.image.code_bytes[unit]:
                return unit, pc - start
        return None

    def original(self, pc, sp, is_exact):
        """The address at which GDB has the debug info for `pc`, or None if that is `pc` itself."""
        target = self.target
        if not self.is_in_buffer(pc):
            return target.address_outside_buffer(pc, sp, is_exact) if self.is_live else None
        for stand_in in self.stand_ins:
            if stand_in.place == pc and stand_in.address is not None:
                return stand_in.address + target.bias
        place = self.place_of(pc)
        address = target.image.address_of(*place) if place else None
        return None if address is None else address + target.bias

    def address_now(self):
        pc = fragrt_targets.register("pc")
        address = self.original(pc, fragrt_targets.register("sp"), True)
        return pc if address is None else address

    def resume_address(self, frame):
        """Where a caller goes on. A twin's pc may be a little further."""
        hidden = inlined_from(frame).newer()
        if hidden and self.is_hidden(hidden):
            return self.original_of(hidden)
        return frame.pc()

    def is_own_code(self, pc):
        """Whether one of the program's instructions starts here, and not one that packing added."""
        if not self.is_in_buffer(pc):
            return not self.is_live or self.target.is_own_code(pc)
        place = self.place_of(pc)
        return bool(place) and self.target.image.starts_instruction(*place)

    def is_exact(self, level):
        """Whether a frame is stopped at its pc, and does not return there."""
        return level <= (self.newest_level or 0) or level - 1 in self.exception_levels

    def original_of(self, frame):
        if not self.is_live or frame.type() == gdb.TAILCALL_FRAME:
            return None
        real = not_inlined(frame)
        return self.original(frame.pc(), int(real.read_register("sp")), self.is_exact(real.level()))

    def misnamed_function(self, frame):
        is_exact = self.is_live and self.is_exact(not_inlined(frame).level())
        return self.target.misnamed_function(frame.pc()) if is_exact else None

    def is_hidden(self, frame):
        return self.original_of(frame) is not None

    def visible(self, frame):
        """The frame, or its twin."""
        while frame and self.is_hidden(frame):
            frame = frame.older()
        return frame

    def forget_frames(self, event):
        self.newest_level = None
        self.exception_levels.clear()
        self.units = None


session = Session()
