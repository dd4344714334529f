/* Cost models: prices worked out by hand, cost files as people save them, an error with its line
 * for each mistake, and descriptions that give the very same model back. */
#include <math.h>

#include "plancc/sim/cost.h"
#include "tests/unit/checks.h"

static bool near(double value, double wanted)
{
    return fabs(value - wanted) <= 1e-12 * fabs(wanted);
}

static cost_t from_text(const char *text)
{
    return cost_load(scratch_file(text, strlen(text)));
}

static void load(const char *name_or_path)
{
    cost_load(name_or_path);
}

static bool is_refused(const char *text, const char *cause)
{
    return refuses(load, text, strlen(text), cause);
}

static void built_in_models_have_their_figures(void)
{
    const cost_t card = cost_load("CARD");
    CHECK(strcmp(card.name, "card") == 0 && near(cost_of_load(&card, 265), 0.04));
    const cost_t flash = cost_load("spi-flash");
    CHECK(near(cost_of_load(&flash, 0), 8e-6) && near(cost_of_load(&flash, 32), 16e-6));
    const cost_t nand = cost_load("nand");
    CHECK(near(cost_of_load(&nand, 1), 1.6e-3) && near(cost_of_load(&nand, 8192), 1.6e-3));
    CHECK(near(cost_of_load(&nand, 8193), 3.2e-3));
    const cost_t memory = cost_load("memory");
    CHECK(near(cost_of_load(&memory, 100), 200e-9) && near(cost_of_expanding(&memory, 1), 24e-9));
    CHECK(stops(load, "crad", 1, "crad: no such cost model or file; use one of card, spi-flash"));
}

static void a_run_is_priced_in_four_parts(void)
{
    const cost_t cost = from_text("base = card\nrequest_energy = 1 mJ");
    const counts_t counts = {.misses = 70,
                             .requests = 100,
                             .bytes_loaded = 13250,
                             .switches = 330000,
                             .instructions = 264000000};
    const price_t price = cost_price(&cost, &counts);
    CHECK(near(price.download_seconds, 1) && near(price.setup_seconds, 2));
    CHECK(near(price.runtime_seconds, 0.5) && near(price.cpu_seconds, 4));
    CHECK(near(price.load_seconds, 3) && near(price.total_seconds, 7.5));
    CHECK(near(price.slowdown, 1.875) && near(price.joules, 1.05732 + 0.1 + 0.00003074));
    CHECK(cost_price(&cost, &(counts_t){0}).slowdown == 1);
}

static void units_are_understood(void)
{
    const cost_t cost = from_text("# a link\nname = my radio\nrequest = 5ms # measured\n\n"
                                  "bandwidth = 2 MB/s\nblock = 1.5 KiB\nclock = 0.1 GHz\n"
                                  "switch = 40 instructions\nInstruction-Energy = \"500 pJ\"\n"
                                  "request energy = 2 uJ\nbyte_energy = 0\n");
    CHECK(strcmp(cost.name, "my_radio") == 0 && cost.block_bytes == 1536);
    CHECK(near(cost.request_seconds, 5e-3) && near(cost.byte_seconds, 5e-7));
    CHECK(near(cost.cpu_hertz, 1e8) && cost.switch_instructions == 40);
    CHECK(near(cost.instruction_joules, 5e-10) && near(cost.request_joules, 2e-6));
    CHECK(cost.byte_joules == 0);
    CHECK(near(from_text("bandwidth = 8 kbps\nbase = nand").byte_seconds, 1e-3));
    CHECK(near(from_text("base = nand\nbandwidth = 1 KiB/s").byte_seconds, 1.0 / 1024));
}

static void files_are_read_as_people_save_them(void)
{
    const char *const texts[] = {"\xef\xbb\xbf"
                                 "base = card\r\nrequest = 7 us\r\n",
                                 "BASE=CARD\rREQUEST=7US", "base\t= card\nrequest = 7\xc2\xa0µs",
                                 "# caf\xe9\nbase = card\nrequest = 7 \xb5s"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        CHECK(from_text(texts[i]).request_seconds == 7e-6);
    const uint16_t wide[] = u"\ufeffbase = card\r\nrequest = 7 \u03bcs";
    for (unsigned swap = 0; swap <= 8; swap += 8) {
        bytes_t file = {0};
        for (size_t i = 0; wide[i]; i++)
            bytes_append_le(&file, (unsigned)wide[i] << swap | (unsigned)wide[i] >> swap, 2);
        CHECK(cost_load(scratch_file(file.items, file.count)).request_seconds == 7e-6);
        free(file.items);
    }
}

static void mistakes_name_their_line(void)
{
    CHECK(is_refused("", "does not say what a load costs"));
    CHECK(is_refused("request = 1 ms", "does not say what a load costs"));
    CHECK(is_refused("base = nand\nrequest = 0", "would take no time"));
    CHECK(is_refused("\r\n\r\nbase = disk", "line 3: unknown base 'disk'"));
    CHECK(is_refused("base = card\nlatency = 1 ms", "line 2: unknown key 'latency'"));
    CHECK(is_refused("base = card\nname = café", "line 2: write the name in ASCII"));
    CHECK(is_refused("base card", "line 1: no '='"));
    CHECK(is_refused("base =", "line 1: base has no value"));
    CHECK(is_refused("base = card\nbase = nand", "line 2: base was set on line 1"));
    CHECK(is_refused("bandwidth = 1 B/s\nbyte_time = 1 s", "line 2: bandwidth and byte_time"));
    CHECK(is_refused("base = card\nrequest = 20", "line 2: cannot read '20' as request"));
    CHECK(is_refused("base = card\nrequest = 1,5 ms", "line 2: cannot read"));
    CHECK(is_refused("base = card\nrequest = 5 MHz", "line 2: cannot read"));
    CHECK(is_refused("base = card\nbandwidth = 106 kb/s", "line 2: cannot read"));
    CHECK(is_refused("base = card\nbandwidth = 106 kBps", "line 2: cannot read"));
    CHECK(is_refused("base = card\nrequest = -1 ms", "line 2: request cannot be"));
    CHECK(is_refused("base = card\nrequest = nan s", "line 2: request cannot be"));
    CHECK(is_refused("base = card\nclock = 0 Hz", "line 2: clock cannot be"));
    CHECK(is_refused("base = card\nblock = 1.5", "line 2: block cannot be"));
    CHECK(refuses(load, "\177ELF\2\1\1\0", 8, "is not a text file"));
}

static bool comes_back(const cost_t *a, size_t max_length)
{
    char *text = cost_describe(a);
    const cost_t b = cost_from_description(text, "app.plan");
    const size_t length = strlen(text);
    free(text);
    return length <= max_length && strcmp(a->name, b.name) == 0 &&
           a->request_seconds == b.request_seconds && a->byte_seconds == b.byte_seconds &&
           a->block_bytes == b.block_bytes && a->cpu_hertz == b.cpu_hertz &&
           a->switch_instructions == b.switch_instructions &&
           a->instruction_joules == b.instruction_joules && a->request_joules == b.request_joules &&
           a->byte_joules == b.byte_joules;
}

static void read_description(const char *text)
{
    cost_from_description(text, "app.plan");
}

static void descriptions_are_short_and_exact(void)
{
    cost_t cost = cost_load("nand");
    CHECK(comes_back(&cost, strlen("nand")));
    uint64_t seed = 3;
    for (int round = 0; round < 1000; round++) {
        cost.request_seconds = 1.0 / (1 + random_below(&seed, 1000000));
        cost.byte_joules = random_below(&seed, 1000000) / 7e12;
        CHECK(comes_back(&cost, 256));
    }
    CHECK(stops(read_description, "/dev/null", 1, "app.plan: damaged plan"));
}

static void cut_or_changed_text_is_read_or_refused(void)
{
    char text[] = "\xef\xbb\xbfname = 'x'\nbase = card\nrequest = 2.5 µs\nblock = 8 KB\n";
    uint64_t seed = 4;
    for (size_t at = 0; at < sizeof text - 1; at++) {
        const char *path = scratch_file(text, at);
        outcome_t outcome = outcome_of(load, path);
        CHECK(outcome.status == 0 || is_error(&outcome, 1, path));
        const char kept = text[at];
        text[at] = (char)random_below(&seed, 256);
        outcome = outcome_of(load, scratch_file(text, sizeof text - 1));
        CHECK(outcome.status == 0 || is_error(&outcome, 1, path));
        text[at] = kept;
    }
}

static void expanding_is_charged_as_runtime(void)
{
    const cost_t cost =
        from_text("base = card\nclock = 1 MHz\ndecode = 50\ninstruction_energy = 1 nJ");
    const price_t price = cost_price(&cost, &(counts_t){.switches = 2, .bytes_expanded = 400});
    CHECK(near(cost_of_expanding(&cost, 400), 0.02) && near(price.runtime_seconds, 0.0202));
    CHECK(price.load_seconds == 0 && near(price.joules, 20200e-9));
}

int main(void)
{
    expanding_is_charged_as_runtime();
    built_in_models_have_their_figures();
    a_run_is_priced_in_four_parts();
    units_are_understood();
    files_are_read_as_people_save_them();
    mistakes_name_their_line();
    descriptions_are_short_and_exact();
    cut_or_changed_text_is_read_or_refused();
    return 0;
}
