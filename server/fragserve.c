/* fragserve: serves a folder of plans and images to thin clients, over CoAP on UDP. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"
#include "common/served.h"
#include "server/endpoint.h"
#include "server/log.h"
#include "server/resources.h"

enum { TICK_MS = 250, SCAN_GAP_MS = 1000, JOURNAL_GAP_MS = 60 * 1000 };
enum { DEFAULT_CLIENTS = 1 << 16, MOST_CLIENTS = 1 << 24, DEFAULT_KEEP_SECONDS = 300 };

static volatile sig_atomic_t must_stop, must_refresh;

static void note_signal(int number)
{
    if (number == SIGHUP)
        must_refresh = 1;
    else
        must_stop = 1;
}

static void catch_signals(void)
{
    const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static uint64_t clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static void require_writable_folder(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode) || access(path, W_OK) != 0)
        fail("%s: is not a folder that can be written; make it, or give --miss-log another", path);
}

/* Returns the address to listen on. */
static network_address_t read_arguments(service_t *service, int argc, char **argv)
{
    const char *listen = "127.0.0.1";
    const char *adaptive = NULL;
    const char *window = NULL;
    const char *threshold = NULL;
    const char *key = NULL;
    const char *insecure = NULL;
    const char *clients = NULL;
    const char *expire = NULL;
    const option_t options[] = {
        {"listen", 0, "HOST:PORT", &listen, "default 127.0.0.1:5683; port 0 takes a free one"},
        {"key", 0, "FILE", &key, "serve only clients with this key, and encrypt units"},
        {"insecure", 0, NULL, &insecure, "allow serving beyond loopback without a key"},
        {"adaptive", 0, NULL, &adaptive, "promote the units that a client keeps missing"},
        {"window", 0, "N", &window, "misses in a window (default: the plan's, or 50)"},
        {"threshold", 0, "N", &threshold, "promote above this many (default: the plan's, or 20)"},
        {"miss-log", 0, "DIR", &service->journal.folder, "keep each image's latest misses there"},
        {"max-clients", 0, "N", &clients, "the most clients to remember (default 65536)"},
        {"expire", 0, "SECONDS", &expire, "forget a client that is quiet this long (default 300)"}};
    const command_t command = {"DIR [OPTIONS]",
                               "Serves the plans and images in a folder to thin clients.",
                               "fragserve --adaptive --key secret.key plans",
                               options,
                               COUNT_OF(options),
                               1,
                               1};
    char **operands = NULL;
    options_parse(&command, argc, argv, &operands);
    service->catalog.folder = operands[0];
    service->is_adaptive = adaptive || window || threshold;
    service->rule_options = adaptive_options(window, threshold);
    service->keep_ms =
        1000 * (expire ? options_integer("--expire", expire, 1, 1 << 24) : DEFAULT_KEEP_SECONDS);
    clients_open(&service->clients, clients
                                        ? options_integer("--max-clients", clients, 1, MOST_CLIENTS)
                                        : DEFAULT_CLIENTS);
    const network_address_t address = network_parse("--listen", listen, MESSAGE_PORT);
    if (!network_is_loopback(&address) && !key && !insecure)
        fail_usage(
            "--listen %s: beyond loopback, anyone could read units and forge them; add --key "
            "FILE, or --insecure",
            listen);
    service->has_key = key != NULL;
    if (key)
        network_read_key(key, service->key, sizeof service->key);
    if (service->journal.folder)
        require_writable_folder(service->journal.folder);
    return address;
}

static void serve(service_t *service, coap_context_t *context)
{
    uint64_t tidied_ms = service->now_ms;
    uint64_t written_ms = service->now_ms;
    bool could_scan = true;
    while (!must_stop) {
        endpoint_serve(context, &service->counts, TICK_MS);
        service->now_ms = clock_ms();
        const bool refreshes = must_refresh;
        if (!refreshes && service->now_ms - tidied_ms < SCAN_GAP_MS)
            continue;
        if (refreshes)
            must_refresh = 0;
        tidied_ms = service->now_ms;
        const bool can_scan = service_scan(service);
        if (could_scan && !can_scan)
            log_event("%s: cannot read the folder: %s; still serving what it held",
                      service->catalog.folder, strerror(errno));
        could_scan = can_scan;
        clients_expire(&service->clients, service->now_ms, service->keep_ms);
        if (refreshes || service->now_ms - written_ms >= JOURNAL_GAP_MS) {
            journal_write(&service->journal);
            written_ms = service->now_ms;
        }
    }
}

int main(int argc, char **argv)
{
    static service_t service;
    if (sodium_init() < 0)
        fail("libsodium cannot start; check that the system gives random numbers");
    network_address_t address = read_arguments(&service, argc, argv);
    catch_signals();
    coap_context_t *context = endpoint_open(&address);
    service.now_ms = clock_ms();
    if (!service_scan(&service))
        fail("%s: cannot read the folder: %s; give the folder that holds the plans and images",
             service.catalog.folder, strerror(errno));
    served_mark(service.catalog.folder);
    resources_add_messages(context, &service);
    resources_add_pages(context, &service);
    log_event("listening on %s, %s, %s a key", network_name(&address).text,
              service.is_adaptive ? "adaptive" : "fixed", service.has_key ? "with" : "without");
    printf("coap://%s\n", network_name(&address).text);
    output_flush_stdout();

    serve(&service, context);

    const bool is_written = journal_write(&service.journal);
    log_event("stopped after %" PRIu64 " requests from %" PRIu64 " runs, and %" PRIu64 " refusals",
              service.counts.requests, service.counts.runs, service.counts.refusals);
    endpoint_close(context);
    clients_close(&service.clients);
    return !is_written;
}
