/* Runs QEMU with one more serial port, and carries the datagrams on it to a server and back.
 *
 *     bridge coap://HOST:PORT QEMU_COMMAND...
 *
 * It ends with QEMU's status, and QEMU ends with it. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/network.h"
#include "examples/slip.h"
#include "formats/wire/message.h"

enum { MOST_BYTES = 2048 };

static _Noreturn void run_qemu(int count, char **words, int line)
{
    char *more[] = {"-chardev", memory_format("socket,id=link,fd=%d", line), "-serial",
                    "chardev:link", NULL};
    char **command = NEW(char *, (size_t)count + COUNT_OF(more));
    memcpy(command, words, (size_t)count * sizeof *words);
    memcpy(command + count, more, sizeof more);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    execvp(command[0], command);
    fail("%s: cannot run it: %s; check the command", command[0], strerror(errno));
}

static void to_device(int udp, int line)
{
    uint8_t datagram[MOST_BYTES];
    uint8_t frame[2 * MOST_BYTES + 1];
    const ssize_t got = recv(udp, datagram, sizeof datagram, MSG_DONTWAIT);
    size_t size_bytes = 0;
    for (ssize_t i = 0; i < got; i++) {
        if (slip_is_special(datagram[i]))
            frame[size_bytes++] = SLIP_ESCAPE;
        frame[size_bytes++] = slip_escaped(datagram[i]);
    }
    frame[size_bytes++] = SLIP_END;
    if (got > 0)
        send(line, frame, size_bytes, MSG_NOSIGNAL);
}

/* Returns false once the line is closed. */
static bool to_server(int line, int udp)
{
    static uint8_t datagram[MOST_BYTES];
    static slip_reader_t reader;
    uint8_t bytes[MOST_BYTES];
    const ssize_t got = read(line, bytes, sizeof bytes);
    for (ssize_t i = 0; i < got; i++) {
        if (slip_read(&reader, bytes[i], datagram, sizeof datagram)) {
            send(udp, datagram, reader.size_bytes, 0);
            reader = (slip_reader_t){0};
        }
    }
    return got > 0;
}

int main(int argc, char **argv)
{
    if (argc < 3)
        fail("give the server's address, and then the command that runs QEMU");
    const network_address_t server = network_parse("the server", argv[1], MESSAGE_PORT);
    const int udp = socket(server.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    int line[2];
    if (connect(udp, &server.any, network_size(&server)) != 0 ||
        socketpair(AF_UNIX, SOCK_STREAM, 0, line) != 0)
        fail("%s: cannot reach it: %s; check the address", argv[1], strerror(errno));
    const pid_t child = fork();
    if (child == 0)
        run_qemu(argc - 2, argv + 2, line[1]);
    close(line[1]);
    struct pollfd ends[] = {{udp, POLLIN, 0}, {line[0], POLLIN, 0}};
    while (poll(ends, COUNT_OF(ends), -1) > 0 && (!ends[1].revents || to_server(line[0], udp)))
        if (ends[0].revents)
            to_device(udp, line[0]);
    int status = 0;
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
