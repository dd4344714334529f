"""probe.py LOG COMMAND...: stands between GDB and QEMU's stub, on pipes, and has a debug probe's ways.

QEMU keeps breakpoints outside memory, and has any number. A probe on a Cortex-M0 has four
comparators, and only for flash. In RAM it writes a bkpt, and later puts back what was there.
LOG gets a line for each time that the processor stops.
"""
import subprocess
import sys

RAM, COMPARATORS, BKPT = 0x20000000, 4, b"11be"


def receive(stream):
    while (byte := stream.read(1)) != b"$":
        if not byte:
            sys.exit()
    packet = b"".join(iter(lambda: stream.read(1) or b"#", b"#"))
    stream.read(2)
    return packet


def send(stream, packet):
    stream.write(b"+$%s#%02x" % (packet, sum(packet) % 256))
    stream.flush()


def ask(packet):
    send(qemu.stdin, packet)
    return receive(qemu.stdout)


def change_breakpoint(packet):
    """QEMU still gets each one, as it would take a bkpt for a fault."""
    address, is_set = int(packet.split(b",")[1], 16), packet.startswith(b"Z")
    if address < RAM:
        if is_set and len(in_flash) == COMPARATORS:
            return b"E01"
        (in_flash.add if is_set else in_flash.discard)(address)
    elif packet[1:2] == b"1":
        return b"E01"
    elif is_set:
        replaced[address] = ask(b"m%x,2" % address)
        ask(b"M%x,2:%s" % (address, BKPT))
    else:
        ask(b"M%x,2:%s" % (address, replaced.pop(address)))
    return ask(packet)


in_flash, replaced = set(), {}
qemu = subprocess.Popen(sys.argv[2:], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
try:
    with open(sys.argv[1], "w", buffering=1, encoding="ascii") as log:
        while True:
            request = receive(sys.stdin.buffer)
            sys.stdout.buffer.write(b"+")
            sys.stdout.buffer.flush()
            is_breakpoint = request[:3].upper() in (b"Z0,", b"Z1,")
            reply = change_breakpoint(request) if is_breakpoint else ask(request)
            if request.startswith(b"vCont;"):
                log.write("stop\n")
            send(sys.stdout.buffer, reply)
finally:
    qemu.kill()
