/* A shared library whose constructor calls the program, before the program's entry point. */
void called_early(void);

__attribute__((constructor)) static void call_program(void)
{
    called_early();
}
