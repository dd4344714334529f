/* FRAGRT_STATS. The file is mapped and its numbers are rewritten on every miss, so it is whole
 * however the program ends. It is locked, which keeps packed children from writing it too. */
#include <linux/auxvec.h>
#include <linux/fcntl.h>
#include <linux/mman.h>

#include "runtime/x86_linux/port.h"
#include "runtime/x86_linux/system.h"

enum { KEY_BYTES = 18, DIGITS = 20, LINE_BYTES = KEY_BYTES + DIGITS + 2, LINES = 8 };
enum { FILE_BYTES = 2 + LINES * LINE_BYTES + 2 };

static const char KEYS[LINES][KEY_BYTES + 1] = {
    "  \"misses\":       ", "  \"bytes_loaded\": ", "  \"evictions\":    ", "  \"lookups\":      ",
    "  \"buffer_bytes\": ", "  \"table_bytes\":  ", "  \"buffers\":      ", "  \"recalls\":      "};

/* On a page that a forked child finds wiped. */
static char **mapped_text;

static void put_number(char *text, int line, uint64_t value)
{
    char *digit = text + 2 + line * LINE_BYTES + KEY_BYTES + DIGITS;
    do
        *--digit = (char)('0' + value % 10);
    while (value /= 10);
}

/* Threads may overwrite each other's digits, so each goes on until what it wrote is still true. */
void stats_update(void)
{
    char *const *page = PORT_SHARED(mapped_text);
    char *text = page ? *page : NULL;
    for (uint64_t written = 0; text;) {
        fragrt_counts_t sum;
        uint64_t recalls = 0;
        const uint32_t buffers = thread_sum_counts(&sum, &recalls);
        const uint64_t version =
            sum.misses + sum.bytes_loaded + sum.evictions + sum.lookups + recalls + buffers;
        if (version == written)
            return;
        put_number(text, 0, sum.misses);
        put_number(text, 1, sum.bytes_loaded);
        put_number(text, 2, sum.evictions);
        put_number(text, 3, sum.lookups);
        put_number(text, 6, buffers);
        put_number(text, 7, recalls);
        written = version;
        if (buffers > 1)
            __atomic_thread_fence(__ATOMIC_SEQ_CST);
    }
}

static void write_blank(char *text)
{
    char *at = text;
    *at++ = '{';
    *at++ = '\n';
    for (int line = 0; line < LINES; line++) {
        for (int i = 0; i < KEY_BYTES + DIGITS; i++)
            *at++ = i < KEY_BYTES ? KEYS[line][i] : ' ';
        *at++ = line + 1 < LINES ? ',' : ' ';
        *at++ = '\n';
    }
    *at++ = '}';
    *at = '\n';
    put_number(text, 4, port_setup.layout.buffer_bytes);
    put_number(text, 5,
               (uint64_t)port_setup.cell_count * sizeof(fragrt_cell_t) +
                   port_setup.layout.table_bytes + linux_links_bytes(&port_setup) +
                   linux_map_bytes(&port_setup));
}

/* NULL in a set-user-ID program, whose caller must not choose a file for it to write. */
static const char *find_path(const uint64_t *start_stack)
{
    const char *path = NULL;
    const uint64_t *entry = start_stack + start_stack[0] + 2;
    for (; *entry; entry++) {
        const char *text = (const char *)*entry;
        const char *name = "FRAGRT_STATS=";
        for (; *name && *text == *name; name++)
            text++;
        if (!*name && *text && !path)
            path = text;
    }
    for (entry++; entry[0] != AT_NULL; entry += 2)
        if (entry[0] == AT_SECURE && entry[1])
            return NULL;
    return path;
}

static bool map_file(uint64_t file)
{
    char blank[FILE_BYTES];
    write_blank(blank);
    if (system_call3(__NR_ftruncate, file, 0, 0) != 0 ||
        system_call3(__NR_write, file, (uint64_t)blank, FILE_BYTES) != FILE_BYTES)
        return false;
    const uint64_t access = PROT_READ | PROT_WRITE;
    const long text = system_call(__NR_mmap, 0, FILE_BYTES, access, MAP_SHARED, file, 0);
    const long page = system_call(__NR_mmap, 0, LINUX_PAGE_BYTES, access,
                                  MAP_PRIVATE | MAP_ANONYMOUS, UINT64_MAX, 0);
    if (text < 0 || page < 0 ||
        system_call3(__NR_madvise, (uint64_t)page, LINUX_PAGE_BYTES, MADV_WIPEONFORK) != 0)
        return false;
    system_call3(__NR_madvise, (uint64_t)text, LINUX_PAGE_BYTES, MADV_DONTFORK);
    *(char **)page = (char *)text;
    PORT_SHARED(mapped_text) = (char **)page;
    stats_update();
    return true;
}

void stats_open(const uint64_t *start_stack)
{
    const char *path = find_path(start_stack);
    if (!path)
        return;
    const long file = system_call3(__NR_open, (uint64_t)path, O_RDWR | O_CREAT | O_NOCTTY, 0666);
    const bool is_ours =
        file >= 0 && system_call3(__NR_flock, (uint64_t)file, LOCK_EX | LOCK_NB, 0) == 0;
    if (file < 0 || (is_ours && !map_file((uint64_t)file)))
        port_say("fragrt: cannot write the file that FRAGRT_STATS names; give a regular file in a "
                 "writable folder\n");
    if (file >= 0)
        system_call3(__NR_close, (uint64_t)file, 0, 0);
}
