"""Debugs a packed program in GDB 13 or later: gdb -x fragrt-gdb.py app.packed

This file has the commands and GDB's events. The modules beside it have the breakpoints
(fragrt_session), the frames, the stepping, and what is known of each runtime (fragrt_targets).
"""
import os
import sys

import gdb
from gdb.unwinder import register_unwinder

if not hasattr(gdb, "BreakpointLocation"):
    raise gdb.GdbError("fragrt-gdb.py needs GDB 13 or later")

sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))
sys.dont_write_bytecode = True
import fragrt_frames
import fragrt_image
import fragrt_stepping
from fragrt_session import StandIn, session


class ImageCommand(gdb.Command):
    """Name the image that the packed program was made from.
Usage: fragrt-image FILE"""

    def __init__(self):
        super().__init__("fragrt-image", gdb.COMMAND_FILES, gdb.COMPLETE_FILENAME)

    def invoke(self, argument, from_tty):
        words = gdb.string_to_argv(argument)
        if len(words) != 1 or not session.target.image_id:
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
    """Step by lines in a packed program: next passes over calls, and step enters them.
Usage: next [COUNT], step [COUNT]"""

    def __init__(self, name, enters):
        super().__init__(name, gdb.COMMAND_RUNNING)
        self.enters = enters

    def invoke(self, argument, from_tty):
        count = int(gdb.parse_and_eval(argument)) if argument else 1
        for _ in range(count):
            if not fragrt_stepping.step(self.enters):
                return


class FinishCommand(gdb.Command):
    """Run until the selected frame of a packed program returns, and show its value."""

    def __init__(self, name):
        super().__init__(name, gdb.COMMAND_RUNNING)

    def invoke(self, argument, from_tty):
        if argument:
            raise gdb.GdbError('The "finish" command does not take any arguments.')
        fragrt_stepping.finish(from_tty)


class Guard(gdb.Command):
    """Refuse a command of GDB's that would put a breakpoint, or the pc, where paged code was."""

    def __init__(self):
        super().__init__("fragrt-guard", gdb.COMMAND_OBSCURE)
        for command in ("until", "advance", "jump", "return"):
            gdb.execute(f"define hook-{command}\nfragrt-guard {command}\nend")

    def invoke(self, argument, from_tty):
        if not session.is_live or (argument == "return" and session.target.HAS_DOORS):
            return
        caller = gdb.selected_frame().older() if argument == "return" else None
        if session.is_hidden(gdb.newest_frame()) or (caller and (
                session.is_hidden(caller) or
                session.target.has_moved(caller.pc() - session.target.bias))):
            raise gdb.GdbError("GDB cannot do this in paged code; use next, or tbreak and continue")


def replace_stepping():
    """There is no way back to GDB's own commands, so this waits for a packed program."""
    if session.target.image_id and not session.has_stepping:
        session.has_stepping = True
        StepCommand("next", enters=False)
        StepCommand("step", enters=True)
        FinishCommand("finish")


def on_objfile(event):
    session.update()
    replace_stepping()


def on_stop(event):
    if not session.is_live:
        session.update()
        gdb.invalidate_cached_frames()
    points = getattr(event, "breakpoints", ())
    owners = list(dict.fromkeys(point.owner for point in points
                                if isinstance(point, StandIn) and point.owner is not session.goal))
    if fragrt_stepping.claims(event, owners):
        return
    frame = gdb.newest_frame()
    if session.is_hidden(frame):
        session.visible(frame).select()
    if session.misnamed_function(frame):
        gdb.write(f"The pc is in the runtime's {session.misnamed_function(frame)}, "
                  "which lies where that code was.\n")
    heard = [owner for owner in owners
             if not owner.silent and not (owner.commands or "").startswith("silent\n")]
    if heard:
        gdb.write(f"\n{'Temporary b' if heard[0].temporary else 'B'}reakpoint {heard[0].number}, ")
    if heard or (not owners and session.is_hidden(frame)):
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


# A second copy would set every stand-in twice.
if fragrt_frames.TwinFilter.name not in gdb.frame_filters:
    ImageCommand()
    StepCommand("fragrt-next", enters=False)
    FinishCommand("fragrt-finish")
    Guard()
    register_unwinder(None, fragrt_frames.TwinUnwinder("fragrt"))
    gdb.frame_filters[fragrt_frames.TwinFilter.name] = fragrt_frames.TwinFilter()
    gdb.events.cont.connect(session.forget_frames)
    gdb.events.stop.connect(on_stop)
    gdb.events.exited.connect(lambda event: session.forget())
    gdb.events.gdb_exiting.connect(lambda event: session.target.close())
    gdb.events.new_objfile.connect(on_objfile)
    gdb.events.breakpoint_created.connect(on_change)
    gdb.events.breakpoint_modified.connect(on_modified)
    gdb.events.breakpoint_deleted.connect(lambda gone: gone.visible and session.update(gone))
    on_objfile(None)
    gdb.invalidate_cached_frames()
