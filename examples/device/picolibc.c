/* picolibc's start-up code puts its own name before the command line, which has one already. */
int __real_main(int argc, char **argv);
int __wrap_main(int argc, char **argv);

int __wrap_main(int argc, char **argv)
{
    return __real_main(argc - 1, argv + 1);
}
