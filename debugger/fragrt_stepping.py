"""step, next and finish. GDB's own would stop in the runtime, and put breakpoints where paged code
was. These go by single instructions, as GDB does, but count only the program's own. They pass over
a call, and over the runtime's work on a miss, with one breakpoint, since a chip has few for flash.

A call is known by its frame's base, which is its caller's stack pointer."""
import contextlib
import re

import gdb

from fragrt_session import Goal, session
from fragrt_targets import register

is_stepping = False
interruption = None  # what to say of a stop that the step did not ask for


class Interrupted(Exception):
    pass


def claims(event, owners):
    """Whether a stop is one of a step's own, of which nothing is to be shown."""
    global interruption
    if not is_stepping:
        return False
    native = [point for point in getattr(event, "breakpoints", ()) if point.visible]
    if isinstance(event, gdb.SignalEvent):
        interruption = "\n"
    elif native:
        interruption = f"\nBreakpoint {native[0].number}, " if native[0].is_valid() else "\n"
    elif owners:
        interruption = ""
    return not owners


def resume(command):
    gdb.execute(f"with suppress-cli-notifications on -- {command}")
    if interruption is not None or not gdb.selected_inferior().pid:
        raise Interrupted


def run_to(address, sp, is_real=False):
    session.goal = Goal(address, sp, is_real)
    try:
        session.update()
        resume(session.target.CONTINUE_ALONE if is_real else "continue")
    finally:
        session.goal = None
        session.update()
        session.sweep()


def step_instruction():
    """Goes to the program's next instruction, through whatever packing put in between."""
    end = None
    while True:
        before = register("pc")
        if end:
            run_to(end, None, is_real=True)
        else:
            resume("stepi")
        if session.is_own_code(register("pc")):
            return
        end = session.target.end_of_leap(before, register("pc"))


def newest():
    return session.visible(gdb.newest_frame())


def inlined_chain(frame):
    """From the frame of the function itself to this one, which may be inlined in it."""
    chain = [frame]
    while chain[0].type() == gdb.INLINE_FRAME:
        chain.insert(0, chain[0].older())
    return chain


def caller_of(frame):
    frame = inlined_chain(frame)[0].older()
    while frame and (session.is_hidden(frame) or
                     frame.type() in (gdb.SIGTRAMP_FRAME, gdb.TAILCALL_FRAME)):
        frame = frame.older()
    return frame


def stack_of(frame):
    return int(frame.read_register("sp")) if frame else None


def resume_in(caller):
    run_to(session.resume_address(caller), stack_of(caller))
    if not session.is_own_code(register("pc")):
        step_instruction()


def return_from(frame):
    caller = caller_of(frame)
    if not caller:
        raise gdb.GdbError('"finish" not meaningful in the outermost frame.')
    resume_in(caller)


def line_of(sal):
    return (sal.symtab.filename, sal.line) if sal.symtab else None


def starts_statement(sal, address):
    """A table's entries for a line are only its statements."""
    return sal.pc == address and any(
        entry.pc == address for entry in sal.symtab.linetable().line(sal.line) or ())


def function_block(frame):
    with contextlib.suppress(RuntimeError):
        block = frame.block()
        while block and not block.function:
            block = block.superblock
        return block
    return None


def names_of(chain):
    return [frame.name() for frame in chain]


def pass_prologue():
    """It ends at the function's second row, which optimised code has at its first instruction."""
    entry = session.address_now()
    sal = gdb.find_pc_line(entry)
    if sum(row.pc == entry for row in sal.symtab.linetable()) > 1:
        return
    while sal.pc <= session.address_now() <= sal.last:
        step_instruction()


class LineStep:
    """A step from the line of a frame. With `leaves`, it goes on until that inlined call ends."""

    def __init__(self, frame, enters, leaves=False):
        self.enters, self.leaves = enters, leaves
        self.line = line_of(frame.find_sal())
        self.names = names_of(inlined_chain(frame))
        self.base = stack_of(caller_of(frame))

    def run(self):
        """Returns the frame to show."""
        while True:
            address = session.address_now()
            row = gdb.find_pc_line(address)
            sp = register("sp")
            step_instruction()
            now = session.address_now()
            if row.symtab and row.pc < now <= row.last and sp == register("sp"):
                continue
            frame = self.judge()
            if frame:
                return frame

    def is_in_callee(self):
        base = stack_of(caller_of(newest()))
        if base is None or self.base is None:
            return base is not None
        return base < self.base or (base == self.base and
                                    inlined_chain(newest())[0].name() != self.names[0])

    def judge(self):
        if self.is_in_callee():
            if self.enters and gdb.find_pc_line(session.address_now()).symtab:
                pass_prologue()
                return self.outside_new_inlines(inlined_chain(newest()), 1)
            return_from(newest())
        chain, address = inlined_chain(newest()), session.address_now()
        sal = gdb.find_pc_line(address)
        if not sal.symtab:
            return chain[-1] if not function_block(chain[0]) else None
        base, depth = stack_of(caller_of(chain[0])), len(self.names)
        has_left = base != self.base or names_of(chain[:depth]) != self.names
        if self.leaves:
            return chain[-1] if has_left else None
        if has_left:
            frame = self.outside_new_inlines(chain, 1)
            self.base, self.names = base, names_of(inlined_chain(frame))
            if starts_statement(sal, address):
                return frame
            self.line = line_of(frame.find_sal())
            return None
        return self.judge_line(chain, sal, address)

    def judge_line(self, chain, sal, address):
        depth = len(self.names)
        if len(chain) > depth:
            is_new_line = line_of(chain[depth - 1].find_sal()) != self.line
            if is_new_line and function_block(chain[depth]).start == address:
                return chain[depth - 1]
            return chain[depth] if self.enters and starts_statement(sal, address) else None
        if line_of(sal) != self.line and starts_statement(sal, address):
            return chain[-1]
        if sal.pc != address:
            self.line = line_of(sal)
        return None

    @staticmethod
    def outside_new_inlines(chain, least):
        """An inlined call that starts at this instruction has not been entered yet."""
        while len(chain) > least and function_block(chain[-1]).start == session.address_now():
            chain = chain[:-1]
        return chain[-1]


def show(frame, is_brief):
    frame.select()
    lines = gdb.execute("frame", to_string=True).splitlines()
    heading = re.sub(r"^#\d+ +(0x\w+ in )?", "", lines[0])
    gdb.write("\n".join(lines[1:] if is_brief and lines[1:] else [heading, *lines[1:]]) + "\n")
    gdb.execute("display")


@contextlib.contextmanager
def stepping():
    """Ends quietly if the program stops for another reason, or ends."""
    global is_stepping, interruption
    if not gdb.selected_inferior().pid:
        raise gdb.GdbError("The program is not being run.")
    is_stepping, interruption = True, None
    past_main = gdb.parameter("backtrace past-main")
    gdb.set_parameter("backtrace past-main", True)
    try:
        yield
    except Interrupted:
        if interruption:
            gdb.write(interruption)
            show(newest(), is_brief=False)
    except gdb.error as error:
        raise gdb.GdbError(str(error)) from None
    finally:
        is_stepping = False
        gdb.set_parameter("backtrace past-main", past_main)


def return_to(frame):
    """Lets the calls that a frame has under way end. Returns the frame as it then is."""
    depth = len(inlined_chain(frame))
    if inlined_chain(frame)[0] == inlined_chain(newest())[0]:
        return frame
    resume_in(frame)
    return inlined_chain(newest())[:depth][-1]


def step(enters):
    """Returns whether it came to its end."""
    with stepping():
        frame = return_to(session.visible(gdb.selected_frame()))
        before = (stack_of(caller_of(frame)), names_of(inlined_chain(frame)))
        chain, depth = inlined_chain(newest()), len(before[1])
        if not session.is_own_code(register("pc")) and not session.is_hidden(gdb.newest_frame()):
            step_instruction()
            frame, before = newest(), None
        elif enters and len(chain) > depth:
            frame = chain[depth]
        elif frame.find_sal().symtab:
            frame = LineStep(frame, enters).run()
        else:
            gdb.write(f"Single stepping until exit from function {frame.name()},\n"
                      "which has no line number information.\n")
            return_from(frame)
            frame = newest()
        show(frame, before == (stack_of(caller_of(frame)), names_of(inlined_chain(frame))))
        return True
    return False


def finish(from_tty):
    if gdb.selected_inferior().pid and not session.visible(gdb.selected_frame()).older():
        raise gdb.GdbError('"finish" not meaningful in the outermost frame.')
    with stepping():
        frame = session.visible(gdb.selected_frame())
        if from_tty:
            heading = gdb.execute("frame", to_string=True).splitlines()[0]
            gdb.write(f"Run till exit from {heading}\n")
        if frame.type() == gdb.INLINE_FRAME:
            show(LineStep(return_to(frame), enters=False, leaves=True).run(), is_brief=False)
            return
        function = frame.function()
        return_from(frame)
        show(LineStep.outside_new_inlines(inlined_chain(newest()), 1), is_brief=False)
        value = function and session.target.returned_value(function.type.target())
        if value is not None:
            gdb.write(f"Value returned is ${gdb.add_history(value)} = {value}\n")
