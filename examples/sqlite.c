/* Runs an SQL script on a database in memory and prints the rows. */
#include "examples/driver.h"

#include <sqlite3.h>
#include <stdio.h>

static int print_row(void *context, int count, char **values, char **names)
{
    (void)context;
    (void)names;
    for (int i = 0; i < count; i++)
        printf("%s%c", values[i] ? values[i] : "NULL", i + 1 < count ? '|' : '\n');
    return 0;
}

int main(int argc, char **argv)
{
    Input script = driver_read_input(argc, argv);
    sqlite3 *database = NULL;
    if (sqlite3_open(":memory:", &database) != SQLITE_OK ||
        sqlite3_exec(database, (const char *)script.data, print_row, NULL, NULL) != SQLITE_OK)
        driver_fail(sqlite3_errmsg(database));
    sqlite3_close(database);
    return 0;
}
