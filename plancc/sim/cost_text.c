/* A cost model as text: a user's cost file, or the description that a plan keeps.
 *
 * Keys come in any order, once each. Numbers take a decimal point and no commas, and 0 needs no
 * unit. Without a base, a model has no block size, and the built-in processor and energy. */
#include "plancc/sim/cost.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/text.h"
#include "formats/base/container.h"

enum { MAX_FILE_BYTES = 1 << 16 };

typedef struct {
    const char *name;
    double times, per; /* two exact factors, so that 20 ms is the double nearest to 0.02 */
} unit_t;

/* Each list starts with the unit of a plan's description. */
static const unit_t times[] = {{"s", 1, 1},    {"sec", 1, 1},  {"ms", 1, 1e3},
                               {"us", 1, 1e6}, {"ns", 1, 1e9}, {0}};
static const unit_t rates[] = {{"bit/s", 1, 1},       {"kbit/s", 1e3, 1},    {"Mbit/s", 1e6, 1},
                               {"Gbit/s", 1e9, 1},    {"bps", 1, 1},         {"kbps", 1e3, 1},
                               {"Mbps", 1e6, 1},      {"Gbps", 1e9, 1},      {"B/s", 8, 1},
                               {"kB/s", 8e3, 1},      {"MB/s", 8e6, 1},      {"GB/s", 8e9, 1},
                               {"KiB/s", 8 << 10, 1}, {"MiB/s", 8 << 20, 1}, {0}};
static const unit_t sizes[] = {{"B", 1, 1},         {"", 1, 1},
                               {"bytes", 1, 1},     {"K", 1 << 10, 1},
                               {"KB", 1 << 10, 1},  {"KiB", 1 << 10, 1},
                               {"M", 1 << 20, 1},   {"MB", 1 << 20, 1},
                               {"MiB", 1 << 20, 1}, {0}};
static const unit_t clocks[] = {
    {"Hz", 1, 1}, {"kHz", 1e3, 1}, {"MHz", 1e6, 1}, {"GHz", 1e9, 1}, {0}};
static const unit_t instructions[] = {{"", 1, 1}, {"instructions", 1, 1}, {0}};
static const unit_t energies[] = {{"J", 1, 1},    {"mJ", 1, 1e3},  {"uJ", 1, 1e6},
                                  {"nJ", 1, 1e9}, {"pJ", 1, 1e12}, {0}};

typedef enum {
    KEY_BASE,
    KEY_NAME,
    KEY_BANDWIDTH, /* another way to give the next */
    KEY_BYTE_TIME,
    KEY_REQUEST,
    KEY_BLOCK,
    KEY_SECTOR,
    KEY_SECTOR_TIME,
    KEY_CLOCK,
    KEY_SWITCH,
    KEY_DECODE,
    KEY_INSTRUCTION_ENERGY,
    KEY_REQUEST_ENERGY,
    KEY_BYTE_ENERGY,
    KEY_COUNT
} cost_key_t;

static const struct {
    const char *name, *example;
    const unit_t *units; /* NULL for a word */
    double min, max;     /* in the first unit */
    size_t field;        /* where a cost_t keeps it: a size as a uint32_t, else a double */
} keys[KEY_COUNT] = {
    [KEY_BASE] = {"base", "card", NULL, 0, 0, 0},
    [KEY_NAME] = {"name", "radio", NULL, 0, 0, 0},
    [KEY_BANDWIDTH] = {"bandwidth", "106 kbit/s", rates, 1, 1e15, 0},
    [KEY_BYTE_TIME] = {"byte_time", "250 ns", times, 0, 1e6, offsetof(cost_t, byte_seconds)},
    [KEY_REQUEST] = {"request", "20 ms", times, 0, 1e6, offsetof(cost_t, request_seconds)},
    [KEY_BLOCK] = {"block", "8 KB", sizes, 0, 1 << 30, offsetof(cost_t, block_bytes)},
    [KEY_SECTOR] = {"sector", "512", sizes, 0, 1 << 30, offsetof(cost_t, sector_bytes)},
    [KEY_SECTOR_TIME] = {"sector_time", "500 us", times, 0, 1e6, offsetof(cost_t, sector_seconds)},
    [KEY_CLOCK] = {"clock", "66 MHz", clocks, 1, 1e12, offsetof(cost_t, cpu_hertz)},
    [KEY_SWITCH] = {"switch", "100", instructions, 0, 1e9, offsetof(cost_t, switch_instructions)},
    [KEY_DECODE] = {"decode", "160", instructions, 0, 1e9, offsetof(cost_t, decode_instructions)},
    [KEY_INSTRUCTION_ENERGY] = {"instruction_energy", "3.5 nJ", energies, 0, 1e6,
                                offsetof(cost_t, instruction_joules)},
    [KEY_REQUEST_ENERGY] = {"request_energy", "300 uJ", energies, 0, 1e6,
                            offsetof(cost_t, request_joules)},
    [KEY_BYTE_ENERGY] = {"byte_energy", "2.3 nJ", energies, 0, 1e6, offsetof(cost_t, byte_joules)},
};

/* The lines of a text, by key. They are applied later, so their order does not matter. */
typedef struct {
    const char *path;
    bool in_plan;
    const char *values[KEY_COUNT];
    unsigned lines[KEY_COUNT];
} settings_t;

static const cost_t *find_built_in(const char *name)
{
    for (size_t i = 0; cost_built_in(i); i++)
        if (strcasecmp(name, cost_built_in(i)->name) == 0)
            return cost_built_in(i);
    return NULL;
}

static char *add_to_list(char *list, const char *name)
{
    char *longer = list ? memory_format("%s, %s", list, name) : memory_format("%s", name);
    free(list);
    return longer;
}

static char *list_built_ins(void)
{
    char *list = NULL;
    for (size_t i = 0; cost_built_in(i); i++)
        list = add_to_list(list, cost_built_in(i)->name);
    return list;
}

static double get_value(const cost_t *cost, cost_key_t key)
{
    const char *field = (const char *)cost + keys[key].field;
    return keys[key].units == sizes ? *(const uint32_t *)field : *(const double *)field;
}

static void set_value(cost_t *cost, cost_key_t key, double value)
{
    if (keys[key].units == sizes)
        *(uint32_t *)((char *)cost + keys[key].field) = (uint32_t)value;
    else if (key == KEY_BANDWIDTH)
        cost->byte_seconds = 8 / value;
    else
        *(double *)((char *)cost + keys[key].field) = value;
}

/* A name is printed and stored in a description, so it keeps only plain characters. */
static void set_name(cost_t *cost, const char *name)
{
    snprintf(cost->name, sizeof cost->name, "%s", name);
    for (char *c = cost->name; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr(".+-", *c))
            *c = '_';
}

/* Reading the text. */

/* `line` is 0 for a fault of the whole text. */
static _Noreturn void refuse(const settings_t *settings, unsigned line, const char *problem)
{
    if (settings->in_plan)
        format_damaged(settings->path, FORMAT_PLAN, "its cost model is unreadable");
    if (line == 0)
        fail("%s: %s", settings->path, problem);
    fail("%s: line %u: %s", settings->path, line, problem);
}

static char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (size_t end = strlen(text); end > 0 && isspace((unsigned char)text[end - 1]); end--)
        text[end - 1] = 0;
    return text;
}

static cost_key_t find_key(const settings_t *settings, unsigned line, char *name)
{
    for (char *c = name; *c; c++)
        if (*c == '-' || *c == ' ')
            *c = '_';
    for (cost_key_t key = 0; key < KEY_COUNT; key++)
        if (strcasecmp(name, keys[key].name) == 0)
            return key;
    char *list = NULL;
    for (cost_key_t key = 0; key < KEY_COUNT; key++)
        list = add_to_list(list, keys[key].name);
    refuse(settings, line, memory_format("unknown key '%.40s'; use one of %s", name, list));
}

static char *unquote(char *value)
{
    const size_t length = strlen(value);
    if (length < 2 || !strchr("\"'", value[0]) || value[length - 1] != value[0])
        return value;
    value[length - 1] = 0;
    return trim(value + 1);
}

static void read_line(settings_t *settings, unsigned line, char *text)
{
    text[strcspn(text, "#")] = 0;
    if (!*trim(text))
        return;
    char *equals = strchr(text, '=');
    if (!equals)
        refuse(settings, line, "no '='; write a setting such as 'request = 20 ms', or a # comment");
    *equals = 0;
    const cost_key_t key = find_key(settings, line, trim(text));
    if (settings->values[key])
        refuse(settings, line,
               memory_format("%s was set on line %u already; keep one of the two", keys[key].name,
                             settings->lines[key]));
    settings->values[key] = unquote(trim(equals + 1));
    settings->lines[key] = line;
    if (!*settings->values[key])
        refuse(settings, line,
               memory_format("%s has no value; give one such as '%s'", keys[key].name,
                             keys[key].example));
}

/* Letter case is free, except that in "kb/s" or "kBps" it alone tells bits from bytes. */
static bool spells_unit(const char *text, const char *unit)
{
    if (strcasecmp(text, unit) != 0)
        return false;
    const char *b = strstr(unit, "B/s") ? strstr(unit, "B/s") : strstr(unit, "bps");
    return !b || text[b - unit] == *b;
}

static _Noreturn void refuse_value(const settings_t *settings, cost_key_t key)
{
    char *list = NULL;
    for (const unit_t *unit = keys[key].units; unit->name; unit++)
        if (*unit->name)
            list = add_to_list(list, unit->name);
    refuse(settings, settings->lines[key],
           memory_format("cannot read '%.40s' as %s; write a number without commas and a unit "
                         "(%s), such as '%s'",
                         settings->values[key], keys[key].name, list, keys[key].example));
}

static double read_quantity(const settings_t *settings, cost_key_t key)
{
    const char *text = settings->values[key];
    char *end;
    const double number = strtod(text, &end);
    const char *suffix = end + strspn(end, " \t");
    if (end != text && number == 0 && !*suffix)
        return 0;
    for (const unit_t *unit = keys[key].units; end != text && unit->name; unit++)
        if (spells_unit(suffix, unit->name))
            return number * unit->times / unit->per;
    refuse_value(settings, key);
}

static double read_value(const settings_t *settings, cost_key_t key)
{
    const double value = read_quantity(settings, key);
    if (!(value >= keys[key].min && value <= keys[key].max) ||
        (keys[key].units == sizes && value != (uint32_t)value))
        refuse(settings, settings->lines[key],
               memory_format("%s cannot be '%.40s'; give a %snumber from %.10g to %.10g %s",
                             keys[key].name, settings->values[key],
                             keys[key].units == sizes ? "whole " : "", keys[key].min, keys[key].max,
                             keys[key].units->name));
    return value;
}

static cost_t starting_model(const settings_t *settings)
{
    const char *const *values = settings->values;
    if (!values[KEY_BASE]) {
        if (!values[KEY_REQUEST] || !(values[KEY_BANDWIDTH] || values[KEY_BYTE_TIME]))
            refuse(settings, 0,
                   "does not say what a load costs; set request and bandwidth, or start from a "
                   "built-in model with 'base = card'");
        return cost_processor;
    }
    const cost_t *base = find_built_in(values[KEY_BASE]);
    if (!base)
        refuse(settings, settings->lines[KEY_BASE],
               memory_format("unknown base '%.40s'; use one of %s", values[KEY_BASE],
                             list_built_ins()));
    return *base;
}

/* Takes `text` over. `name` is for a model that gives itself none. */
static cost_t parse(settings_t *settings, char *text, const char *name)
{
    unsigned line = 1;
    for (char *rest = text; rest; line++)
        read_line(settings, line, strsep(&rest, "\n"));
    if (settings->values[KEY_BANDWIDTH] && settings->values[KEY_BYTE_TIME])
        refuse(settings, MAX(settings->lines[KEY_BANDWIDTH], settings->lines[KEY_BYTE_TIME]),
               "bandwidth and byte_time set the same thing; keep one of the two");
    if (settings->values[KEY_NAME] && strchr(settings->values[KEY_NAME], '?'))
        refuse(settings, settings->lines[KEY_NAME], "write the name in ASCII letters and digits");
    cost_t cost = starting_model(settings);
    set_name(&cost, settings->values[KEY_NAME] ? settings->values[KEY_NAME] : name);
    for (cost_key_t key = KEY_BANDWIDTH; key < KEY_COUNT; key++)
        if (settings->values[key])
            set_value(&cost, key, read_value(settings, key));
    if (cost.sector_seconds > 0 && cost.sector_bytes == 0)
        refuse(settings, 0, "sector_time needs a sector's size; set sector, or sector_time = 0");
    if (cost.request_seconds == 0 && cost.byte_seconds == 0)
        refuse(settings, 0, "a load would take no time; set request or byte_time above 0");
    free(text);
    return cost;
}

cost_t cost_load(const char *name_or_path)
{
    const cost_t *built_in = find_built_in(name_or_path);
    if (built_in)
        return *built_in;
    if (access(name_or_path, F_OK) != 0)
        fail("%s: no such cost model or file; use one of %s, or the path of a cost file",
             name_or_path, list_built_ins());
    const char *slash = strrchr(name_or_path, '/');
    settings_t settings = {.path = name_or_path};
    return parse(&settings, text_read(name_or_path, MAX_FILE_BYTES),
                 slash ? slash + 1 : name_or_path);
}

/* Descriptions. */

static bool is_built_in(const cost_t *cost)
{
    const cost_t *built_in = find_built_in(cost->name);
    if (!built_in || strcmp(cost->name, built_in->name) != 0)
        return false;
    for (cost_key_t key = KEY_BYTE_TIME; key < KEY_COUNT; key++)
        if (get_value(cost, key) != get_value(built_in, key))
            return false;
    return true;
}

/* With just enough digits to give the same double back. */
static char *add_setting(char *text, cost_key_t key, double value)
{
    char number[32];
    int digits = 15;
    do
        snprintf(number, sizeof number, "%.*g", digits++, value);
    while (digits <= 17 && strtod(number, NULL) != value);
    char *longer =
        memory_format("%s%s=%s%s\n", text, keys[key].name, number, keys[key].units->name);
    free(text);
    return longer;
}

char *cost_describe(const cost_t *cost)
{
    if (is_built_in(cost))
        return memory_format("%s", cost->name);
    char *text = memory_format("name=%s\n", cost->name);
    for (cost_key_t key = KEY_BYTE_TIME; key < KEY_COUNT; key++)
        if (cost->sector_bytes > 0 || (key != KEY_SECTOR && key != KEY_SECTOR_TIME))
            text = add_setting(text, key, get_value(cost, key));
    return text;
}

cost_t cost_from_description(const char *text, const char *plan_path)
{
    const cost_t *built_in = find_built_in(text);
    settings_t settings = {.path = plan_path, .in_plan = true};
    return built_in ? *built_in : parse(&settings, memory_format("%s", text), "custom");
}
