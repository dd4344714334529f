/* Command lines. Options are matched by their whole names, so that a new option never changes what
 * an old script means. Operands are gathered at the front of argv. */
#include "common/options.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/output.h"
#include "common/warn.h"

static const option_t help_option = {"help", 'h', NULL, NULL, "show this help"};
static const option_t version_option = {"version", 0, NULL, NULL, "show the version"};

/* The tool's own options, then the two that every tool has, then NULL. */
static const option_t *option_at(const command_t *command, size_t index)
{
    if (index < command->option_count)
        return &command->options[index];
    index -= command->option_count;
    return index == 0 ? &help_option : index == 1 ? &version_option : NULL;
}

static char *label_of(const option_t *option)
{
    const char letter[] = {'-', option->letter, option->name ? ',' : ' ', 0};
    return memory_format("%-4s%s%s%s%s", option->letter ? letter : "", option->name ? "--" : "",
                         option->name ? option->name : "", option->value_name ? " " : "",
                         option->value_name ? option->value_name : "");
}

static void print_indented(const char *text, int column)
{
    for (const char *end; (end = strchr(text, '\n')) != NULL; text = end + 1)
        printf("%.*s\n%*s", (int)(end - text), text, column, "");
    puts(text);
}

static void print_help(const command_t *command)
{
    int width = 0;
    for (size_t i = 0; option_at(command, i); i++) {
        char *label = label_of(option_at(command, i));
        width = MAX(width, (int)strlen(label));
        free(label);
    }
    printf("Usage: %s %s\n\n%s\n\nOptions:\n", program_invocation_short_name, command->usage,
           command->summary);
    for (size_t i = 0; option_at(command, i); i++) {
        char *label = label_of(option_at(command, i));
        printf("  %-*s  ", width, label);
        print_indented(option_at(command, i)->help, width + 4);
        free(label);
    }
    if (command->example) {
        printf("\nExample:\n  ");
        print_indented(command->example, 2);
    }
}

static _Noreturn void answer(const command_t *command, const option_t *question)
{
    if (question == &help_option)
        print_help(command);
    else
        printf("%s %s\n", program_invocation_short_name, PLANCC_VERSION);
    output_flush_stdout();
    exit(0);
}

/* `*attached` becomes the value in "--name=VALUE" or "-lVALUE", or NULL. */
static const option_t *find_option(const command_t *command, const char *word,
                                   const char **attached)
{
    const bool is_long = word[1] == '-';
    const size_t length = is_long ? strcspn(word + 2, "=") : 0;
    const char *rest = word + 2 + length;
    *attached = *rest ? rest + is_long : NULL;
    for (size_t i = 0; option_at(command, i); i++) {
        const option_t *option = option_at(command, i);
        if (is_long ? option->name && strlen(option->name) == length &&
                          strncmp(option->name, word + 2, length) == 0
                    : option->letter == word[1])
            return option;
    }
    fail_usage("unknown option '%s'", word);
}

static bool is_repeatable(const option_t *option)
{
    const char *dots = strstr(option->value_name, "...");
    return dots && (strcmp(dots, "...") == 0 || strcmp(dots, "...]") == 0);
}

static char *joined(const char *earlier, const char *value)
{
    char *text = memory_format("%s%s%s", earlier ? earlier : "", earlier ? "," : "", value);
    free((char *)earlier);
    return text;
}

/* Scripts override a value by giving it again, so the last one counts. */
static void warn_of_repeat(const option_t *option, const char *value)
{
    if (strcmp(*option->value, value) != 0)
        warn_that("--%s takes one value, so '%s' is dropped for '%s'; give it once", option->name,
                  *option->value, value);
}

/* Returns whether the option took `next` as its value. `given` has a place for each option. */
static bool take_option(const command_t *command, const char *word, const char *next, bool *given)
{
    const char *attached;
    const option_t *option = find_option(command, word, &attached);
    if (!option->value_name && attached)
        fail_usage("'%s': this option takes no value", word);
    if (option == &help_option || option == &version_option)
        answer(command, option);
    if (!option->value_name) {
        *option->value = "";
        return false;
    }
    const char *value = attached ? attached : next;
    if (!value || !*value || (!attached && strncmp(value, "--", 2) == 0))
        fail_usage("%s needs a value (%s)", word, option->value_name);
    if (given[option - command->options] && !is_repeatable(option))
        warn_of_repeat(option, value);
    given[option - command->options] = true;
    *option->value = is_repeatable(option) ? joined(*option->value, value) : value;
    return !attached;
}

int options_parse(const command_t *command, int argc, char **argv, char ***operands)
{
    int count = 0;
    bool options_ended = false;
    bool *given = NEW(bool, command->option_count);
    *operands = argv + 1;
    for (int i = 1; i < argc; i++) {
        if (options_ended || argv[i][0] != '-' || argv[i][1] == 0)
            (*operands)[count++] = argv[i];
        else if (strcmp(argv[i], "--") == 0)
            options_ended = true;
        else
            i += take_option(command, argv[i], i + 1 < argc ? argv[i + 1] : NULL, given);
    }
    free(given);
    if (count < command->min_operands)
        fail_usage("too few arguments (usage: %s %s)", program_invocation_short_name,
                   command->usage);
    if (count > command->max_operands)
        fail_usage("unexpected argument '%s'", (*operands)[command->max_operands]);
    return count;
}

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

static bool is_word(const char *text, const char *word)
{
    const size_t length = strlen(word);
    return strncasecmp(text, word, length) == 0 && !*skip_blanks(text + length);
}

/* 0 for a suffix that is no unit of size. */
static double bytes_in(const char *suffix)
{
    static const char *const units[][3] = {
        {"", "B", "bytes"}, {"K", "KB", "KiB"}, {"M", "MB", "MiB"}, {"G", "GB", "GiB"}};
    for (size_t power = 0; power < COUNT_OF(units); power++)
        for (size_t i = 0; i < COUNT_OF(units[power]); i++)
            if (is_word(suffix, units[power][i]))
                return ldexp(1, 10 * (int)power);
    return 0;
}

uint64_t options_size(const char *option, const char *text)
{
    const char *start = skip_blanks(text);
    char *end;
    const double number = strtod(start, &end);
    const double unit_bytes = bytes_in(skip_blanks(end));
    if (end == start || !(isdigit((unsigned char)*start) || *start == '.') || unit_bytes == 0)
        fail_usage("%s: '%s' is not a size such as 2048 or 2K", option, text);
    const double size_bytes = number * unit_bytes;
    if (size_bytes >= 0x1p53) /* where a double starts to skip whole numbers */
        fail_usage("%s: '%s' is too large", option, text);
    if (size_bytes != floor(size_bytes))
        fail_usage("%s: '%s' is not a whole number of bytes", option, text);
    return (uint64_t)size_bytes;
}

uint64_t options_integer(const char *option, const char *text, uint64_t min, uint64_t max)
{
    const char *start = skip_blanks(text);
    char *end;
    errno = 0;
    const uint64_t value = strtoull(start, &end, strncasecmp(start, "0x", 2) == 0 ? 16 : 10);
    if (!isdigit((unsigned char)*start) || *skip_blanks(end) || errno || value < min || value > max)
        fail_usage("%s: '%s' is not a whole number from %" PRIu64 " to %" PRIu64, option, text, min,
                   max);
    return value;
}

double options_number(const char *option, const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || *skip_blanks(end) || !isfinite(value))
        fail_usage("%s: '%s' is not a number such as 1.5", option, text);
    return value;
}

double options_seconds(const char *option, const char *text, uint32_t max_seconds)
{
    char *end;
    const double seconds = strtod(text, &end);
    const char *unit = skip_blanks(end);
    if ((*unit && !is_word(unit, "s")) || !(seconds >= 0.001 && seconds <= max_seconds))
        fail_usage("%s: '%s' is not a time from 0.001 to %" PRIu32 " seconds", option, text,
                   max_seconds);
    return seconds;
}

size_t options_choice(const char *option, const char *text, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (is_word(skip_blanks(text), names[i]))
            return i;
    bytes_t list = {0};
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            bytes_append(&list, ", ", 2);
        bytes_append(&list, names[i], strlen(names[i]));
    }
    PUSH(list, 0);
    fail_usage("%s: '%s' is not one of %s", option, text, (const char *)list.items);
}
