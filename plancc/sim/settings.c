/* Names and ranges come from the table of policies. Names match in any letter case, with _ for -.
 */
#include "plancc/sim/settings.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/options.h"
#include "common/warn.h"

static char *trimmed(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (char *end = text + strlen(text); end > text && isspace((unsigned char)end[-1]);)
        *--end = 0;
    return text;
}

static bool parse_flag(const char *option, const char *text)
{
    static const char *const words[] = {"no", "yes", "off", "on", "false", "true", "0", "1"};
    return options_choice(option, text, words, COUNT_OF(words)) % 2;
}

static uint32_t parse_value(const plan_parameter_t *parameter, const char *option, char *text)
{
    if (parameter->most == 1)
        return parse_flag(option, text);
    if (!parameter->in_hundredths) {
        const size_t length = strlen(text);
        if (length > 1 && text[length - 1] == '%' && parameter->most <= 100)
            text[length - 1] = 0;
        return (uint32_t)options_integer(option, text, parameter->least, parameter->most);
    }
    const double hundredths = options_number(option, text) * 100;
    if (hundredths < parameter->least || hundredths > parameter->most ||
        fabs(hundredths - round(hundredths)) > 1e-6)
        fail_usage("%s %s: give a number from %g to %g, with at most two decimals", option, text,
                   parameter->least / 100.0, parameter->most / 100.0);
    return (uint32_t)round(hundredths);
}

/* Returns the new value of `tune`. */
static bool parse_item(settings_t *settings, char *item, bool tune)
{
    const plan_parameter_t *parameters = plan_policies[settings->policy].parameters;
    char *value = item;
    char *name = trimmed(strsep(&value, "="));
    if (!value)
        fail_usage("--set %s: write NAME=VALUE", name);
    for (char *c = name; (c = strchr(c, '_'));)
        *c = '-';
    const char *names[PLAN_PARAMETERS + 1];
    size_t count = 0;
    for (; count < PLAN_PARAMETERS && parameters[count].name; count++)
        names[count] = parameters[count].name;
    names[count] = "tune";
    const size_t index =
        options_choice("--set", strcasecmp(name, "aging") == 0 ? "ageing" : name, names, count + 1);
    char *option = memory_format("--set %s", names[index]);
    if (index == count) {
        tune = parse_flag(option, trimmed(value));
    } else {
        const uint32_t number = parse_value(&parameters[index], option, trimmed(value));
        if (settings->is_fixed[index] && settings->values[index] != number)
            warn_that("%s takes one value, so the earlier one is dropped; give it once", option);
        settings->values[index] = number;
        settings->is_fixed[index] = true;
    }
    free(option);
    return tune;
}

settings_t settings_parse(plan_policy_t policy, const char *scheme, const char *list)
{
    const plan_parameter_t *parameters = plan_policies[policy].parameters;
    settings_t settings = {.policy = policy};
    for (size_t i = 0; i < PLAN_PARAMETERS; i++)
        settings.values[i] = parameters[i].usual;
    if (!list)
        return settings;
    if (!parameters[0].name)
        fail_usage("--set %s: the scheme %s has nothing to set; leave it out", list, scheme);
    char *copy = memory_format("%s", list);
    bool tune = true;
    char *rest = copy;
    for (char *item; (item = strsep(&rest, ","));)
        tune = parse_item(&settings, item, tune);
    free(copy);
    for (size_t i = 0; i < PLAN_PARAMETERS; i++)
        settings.is_fixed[i] |= !tune;
    if (policy == PLAN_POLICY_GENERATIONAL && settings.is_fixed[GENERATIONAL_NURSERY] &&
        settings.is_fixed[GENERATIONAL_PROBATION] &&
        settings.values[GENERATIONAL_NURSERY] + settings.values[GENERATIONAL_PROBATION] > 100)
        fail_usage("--set %s: nursery and probation take more than 100%%; lower one", list);
    return settings;
}

bool settings_are_open(const settings_t *settings, int parameter)
{
    if (settings->policy == PLAN_POLICY_FLUSH && !settings->values[FLUSH_PREEMPT])
        return false;
    return !settings->is_fixed[parameter] &&
           plan_policies[settings->policy].parameters[parameter].tries[1] > 0;
}
