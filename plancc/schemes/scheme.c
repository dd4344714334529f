/* The table of schemes. */
#include "plancc/schemes/scheme.h"

#include "common/options.h"
#include "plancc/schemes/best.h"
#include "plancc/schemes/paper.h"
#include "plancc/schemes/tune.h"

const scheme_t schemes[] = {
    {"best", .plan = scheme_best},
    {"density", .plan = scheme_density},
    {"frequency", .plan = scheme_frequency},
    {"fifo", .plan = scheme_fifo},
    {"lru", scheme_tuned, .policy = PLAN_POLICY_LRU},
    {"generational", scheme_tuned, .policy = PLAN_POLICY_GENERATIONAL},
    {"flush", scheme_tuned, .policy = PLAN_POLICY_FLUSH, .variant = "preempt=yes"},
    {"block-fifo", scheme_tuned, .policy = PLAN_POLICY_BLOCK_FIFO},
    {"collect", scheme_tuned, .policy = PLAN_POLICY_COLLECT, .units = UNITS_FUNCTION},
    {"bypass", scheme_tuned, .policy = PLAN_POLICY_BYPASS},
    {"pin", scheme_tuned, .policy = PLAN_POLICY_PIN},
};
const size_t scheme_count = COUNT_OF(schemes);

const scheme_t *scheme_named(const char *name)
{
    const char *names[COUNT_OF(schemes)];
    for (size_t i = 0; i < COUNT_OF(schemes); i++)
        names[i] = schemes[i].name;
    return &schemes[options_choice("--scheme", name, names, COUNT_OF(schemes))];
}
