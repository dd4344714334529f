/* A shared library for stepped.S. */
long next_number(void);

long next_number(void)
{
    static long count;
    return ++count;
}
