/* generate SEED: prints a random C program with what Csmith's lack: switches, computed gotos,
 * function pointers, tail calls, longjmp, varargs, floating point, alloca and signals.
 *
 * Code is made by expanding templates, in which `$` and a letter stand for a random part. Leaves
 * have no side effects. Any other function may call any, so each call burns fuel, and the program
 * ends. */
#include "tests/unit/checks.h"

enum { FUNCTIONS = 4, LEAVES = 2, STATEMENT_DEPTH = 2, EXPRESSION_DEPTH = 2, LARGE_SWITCH = 40 };

static const char *const operands[] = {"a", "b", "c", "a", "b", "$k", "$n", "t[$v % 4]"};

static const char *const expressions[] = {
    "($e + $e)",
    "($e - $e)",
    "($e ^ $e)",
    "($e * $e)",
    "($e | $v << $n)",
    "($e >> ($v & 31))",
    "($e / ($v | 1))",
    "($e % ($n + 1))",
    "($c ? $e : $e)",
    "(uint32_t)(int8_t)$e",
    "(uint32_t)(w >> ($v & 63))",
    "(uint32_t)__builtin_clz($e | 1)",
    "__builtin_bswap32($e)",
};

static const char *const conditions[] = {
    "($e & 1)", "($v < $e)", "((int32_t)$v > (int32_t)$e)", "($v % 4 == 0)",
    "(x < y)",  "(w > $k)",  "($v & 2 && $v & 4)",          "__builtin_expect($v % 4 == 1, 0)",
};

static const char *const plain_statements[] = {
    "$v += $e;",
    "$v ^= $e;",
    "t[$v % 4] = $e;",
    "w = w * $k + $e;",
    "w += ((uint64_t)$e << 32) / ($v | 1);",
    "x = x / $n.5 + $e;",
    "y = y * 0.$nf - (float)($e % 999);",
    "$v += (uint32_t)(int64_t)(x + y);",
    "$v += (uint32_t)(uint64_t)((long double)$v * 1.$nL);",
    "if ($v % 16 == 0) return $e;",
};

static const char *const calls[] = {
    "$v += $f($e, $v);",
    "$v += $l($e, $v);",
    "$v += table[$v % $N]($v, $e);",
    "if ($c) return $f($e, $v);",
    "if ($c) return table[$v % $N]($v, $e);",
    "chosen = $c ? $f : $l;",
    "$v += chosen($v, $v) + (chosen == $f);",
    "$v += soak_try($f, $e);",
    "if ($c) soak_throw($e);",
    "$v += soak_interrupt($f, $e);",
    "$v += soak_sort($l, $v);",
    "$v += sum(2, $e, x, $v, (double)y);",
    "$v += sum(5, a, x, b, 1.$n, c, x, $e, (double)y, $k, 0.$n);",
    "{ volatile uint32_t *p = __builtin_alloca($v % 64 + 4); *p = $e; b += $f(a, c); c += *p; }",
    "if ($v % 8 == 0) rarely($e);",
    "if ($v == $k) soak_finish();",
    "soak_mix($e);",
};

static const char *const compounds[] = {
    "if ($c) { $b }",
    "if ($c) { $b } else { $b }",
    "for (uint32_t i = $v % 4 + 1; i > 0; i--) { c += i; $b }",
    "$w",
    "$w",
    ("{ __label__ p, q, r; static void *const to[] = {&&p, &&q, &&r}; goto *to[$v % 3];\n"
     "p: $s q: $s r:; }"),
};

static const char prologue[] =
    "#include <stdarg.h>\n"
    "#include \"harness.h\"\n"
    "static int fuel;\n"
    "static uint32_t sum(int pairs, ...) {\n"
    "va_list list; uint32_t total = $k; va_start(list, pairs);\n"
    "while (pairs--) { total += va_arg(list, uint32_t); total ^= (int64_t)va_arg(list, double); }\n"
    "va_end(list); return total; }\n"
    "__attribute__((cold, noinline)) static void rarely(uint32_t a) { soak_mix(a + $k); }\n";

static const char body[] = "uint32_t c = $k, t[4] = {a, b, $n, $k}; uint64_t w = b;\n"
                           "double x = $n.25; float y = $n;\n"
                           "$b$b return a + b + c + t[a % 4] + w + (int64_t)(x - y); }\n";

static const char epilogue[] = "int soak_main(void) { for (uint32_t i = 0; i < 3 * $N; i++) {\n"
                               "fuel = 6; soak_mix(soak_try(table[i % $N], soak_hash + i)); }\n"
                               "return fuel; }\n";

typedef struct {
    uint64_t seed;
    unsigned statement_depth, expression_depth;
    bool is_leaf;
} writer_t;

static void expand(writer_t *writer, const char *text);

static uint32_t roll(writer_t *writer, size_t limit)
{
    return random_below(&writer->seed, limit);
}

#define EXPAND_ONE(writer, templates) expand(writer, (templates)[roll(writer, COUNT_OF(templates))])

static void write_expression(writer_t *writer)
{
    if (roll(writer, EXPRESSION_DEPTH + 1) >= ++writer->expression_depth)
        EXPAND_ONE(writer, expressions);
    else
        EXPAND_ONE(writer, operands);
    writer->expression_depth--;
}

static void write_statement(writer_t *writer)
{
    if (roll(writer, STATEMENT_DEPTH + 1) >= ++writer->statement_depth)
        EXPAND_ONE(writer, compounds);
    else if (writer->is_leaf || roll(writer, 2))
        EXPAND_ONE(writer, plain_statements);
    else
        EXPAND_ONE(writer, calls);
    writer->statement_depth--;
    putchar('\n');
}

/* Dense or sparse, with holes and cases that fall through. A large one needs wide table entries. */
static void write_switch(writer_t *writer)
{
    const uint32_t count = roll(writer, 24) ? 4 + roll(writer, 4) : LARGE_SWITCH;
    const uint32_t first = roll(writer, 3), stride = roll(writer, 6) ? 1 : 97;
    expand(writer, "switch ($v");
    printf(" %% %u * %u) {\n", first + count + roll(writer, 2), stride);
    writer->statement_depth++;
    for (uint32_t i = first; i < first + count; i++) {
        if (roll(writer, 12) == 0)
            continue;
        printf("case %u: ", i * stride);
        expand(writer, roll(writer, 4) ? "$s break;" : "$s");
    }
    expand(writer, roll(writer, 2) ? "default: $s }" : "}");
    writer->statement_depth--;
}

static void write_part(writer_t *writer, char letter)
{
    switch (letter) {
    case 'b':
        expand(writer, roll(writer, 2) ? "$s" : "$s$s");
        break;
    case 'c':
        EXPAND_ONE(writer, conditions);
        break;
    case 'e':
        write_expression(writer);
        break;
    case 'f':
        printf("f%u", LEAVES + roll(writer, FUNCTIONS));
        break;
    case 'k':
        printf("%uU", roll(writer, UINT32_MAX));
        break;
    case 'l':
        printf("f%u", roll(writer, LEAVES));
        break;
    case 'n':
        printf("%u", 1 + roll(writer, 31));
        break;
    case 'N':
        printf("%d", LEAVES + FUNCTIONS);
        break;
    case 's':
        write_statement(writer);
        break;
    case 'v':
        putchar("abc"[roll(writer, 3)]);
        break;
    default:
        CHECK(letter == 'w');
        write_switch(writer);
    }
}

static void expand(writer_t *writer, const char *text)
{
    for (; *text; text++) {
        if (*text == '$')
            write_part(writer, *++text);
        else
            putchar(*text);
    }
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    writer_t writer = {.seed = strtoull(argv[1], NULL, 10) * 0x9e3779b97f4a7c15U};
    expand(&writer, prologue);
    for (int i = 0; i < LEAVES + FUNCTIONS; i++)
        printf("%ssoak_function_t f%d;\n", roll(&writer, 2) ? "static " : "", i);
    printf("soak_function_t *chosen = f0, *const table[] = {");
    for (int i = 0; i < LEAVES + FUNCTIONS; i++)
        printf("f%d, ", i);
    puts("};");
    for (int i = 0; i < LEAVES + FUNCTIONS; i++) {
        writer.is_leaf = i < LEAVES;
        printf("uint32_t f%d(uint32_t a, uint32_t b) {\n", i);
        if (!writer.is_leaf)
            puts("if (--fuel < 0) return a ^ b;");
        expand(&writer, body);
    }
    expand(&writer, epilogue);
    return 0;
}
