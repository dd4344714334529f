/* Cases for tests/programs/hazards/hazard.c in which a thin client could get in a program's way. */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "../hazards/hazard.h"

static int count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    int count = 0;
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

HAZARD(descriptors)
{
    closefrom(3);
    churn();
    EXPECT(count_descriptors(), 6); /* with its own, "." and ".." */
    close(0);
    churn();
    EXPECT(open("/dev/null", O_RDONLY), 0);
}

HAZARD(no_descriptor_free)
{
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = 3;
    setrlimit(RLIMIT_NOFILE, &limit);
    churn();
    EXPECT(dup(1), -1);
}

/* Stops itself half-way, so that a test can change the world. */
HAZARD(pause)
{
    churn();
    raise(SIGSTOP);
    churn();
}
