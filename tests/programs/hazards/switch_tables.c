/* Takes every case of the tables in switch_tables.S, when just evicted and when just run. */
#include "hazard.h"

typedef long Switch(long number);
Switch switch_absolute, switch_relative, switch_shared, switch_cold, switch_computed;

static void take_every_case(Switch *function, long base)
{
    for (long i = 0; i < 16; i++) {
        long number = i * 3 % 4;
        if (i < 4)
            churn();
        EXPECT(function(number), base + 4 - number);
    }
}

HAZARD(absolute_table)
{
    take_every_case(switch_absolute, 0);
}

HAZARD(relative_table)
{
    take_every_case(switch_relative, 0);
}

HAZARD(shared_table)
{
    take_every_case(switch_shared, 100);
    take_every_case(switch_relative, 0);
}

HAZARD(cold_table)
{
    take_every_case(switch_cold, 0);
}

HAZARD(computed_entry)
{
    take_every_case(switch_computed, 0);
}
