/* Each piece and each stretch of kept code makes an entry, and entries are then summed by owner. */
#include "plancc/report/ledger.h"

#include <inttypes.h>
#include <string.h>

#include "formats/image/image_squeeze.h"
#include "partitioner/elf/demangle.h"

typedef struct {
    const image_t *image;
    const program_t *program;
    ledger_t ledger;
    uint32_t *row_of; /* for each function, or each offset into the names: its row plus one */
} books_t;

/* `name` and `file` are the image's, for when there is no program. */
static ledger_row_t *row_at(books_t *books, uint32_t address, uint32_t name, uint32_t file)
{
    const program_t *program = books->program;
    const uint32_t owner = program ? program_function_at(program, address) : name;
    ledger_rows_t *rows = &books->ledger.functions;
    if (books->row_of[owner] == 0) {
        const char *symbol =
            program ? program->functions.items[owner].name : image_name(books->image, name);
        const uint64_t start =
            books->image->base + (program ? program->functions.items[owner].address : address);
        ledger_row_t row = {.name = *symbol ? demangle(symbol) : memory_format("0x%" PRIx64, start),
                            .file = image_name(books->image, program ? 0 : file),
                            .reason = ""};
        uint32_t line = 0;
        if (program)
            source_find(books->ledger.source, start, &row.file, &line);
        books->row_of[owner] = (uint32_t)PUSH(*rows, row) + 1;
    }
    return &rows->items[books->row_of[owner] - 1];
}

static void add(ledger_row_t *sum, const ledger_row_t *row)
{
    if (row->forced_bytes > sum->forced_bytes || !*sum->reason)
        sum->reason = row->reason;
    sum->paged_bytes += row->paged_bytes;
    sum->kept_bytes += row->kept_bytes;
    sum->forced_bytes += row->forced_bytes;
}

static void enter_code(books_t *books)
{
    const image_t *image = books->image;
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        const image_unit_t *unit = &image->units.items[piece->unit];
        if (!(piece->flags & IMAGE_PIECE_COPY))
            row_at(books, piece->address, unit->function, unit->file)->paged_bytes +=
                piece->size_bytes;
    }
    for (size_t i = 0; i < image->residents.count; i++) {
        const image_resident_t *kept = &image->residents.items[i];
        const char *reason = image_name(image, kept->reason);
        const bool is_chosen = strcmp(reason, SQUEEZE_BY_CHOICE) == 0;
        add(row_at(books, kept->address, kept->function, 0),
            &(ledger_row_t){.kept_bytes = kept->size_bytes,
                            .forced_bytes = is_chosen ? 0 : kept->size_bytes,
                            .reason = reason});
    }
}

static int by_file(const void *a, const void *b)
{
    const ledger_row_t *first = a;
    const ledger_row_t *second = b;
    const int files = strcmp(first->file, second->file);
    return files || !first->name ? files : strcmp(first->name, second->name);
}

static int by_falling_size(const void *a, const void *b)
{
    const ledger_row_t *first = a;
    const ledger_row_t *second = b;
    const int sizes =
        COMPARE(second->paged_bytes + second->kept_bytes, first->paged_bytes + first->kept_bytes);
    return sizes ? sizes : by_file(a, b);
}

ledger_t ledger_new(const image_t *image, const program_t *program)
{
    books_t books = {.image = image,
                     .program = program,
                     .ledger = {.source = program ? source_open(program->binary->path) : NULL},
                     .row_of =
                         NEW(uint32_t, program ? program->functions.count : image->names.count)};
    ledger_t *ledger = &books.ledger;
    enter_code(&books);
    SORT(ledger->functions, by_file);
    for (size_t i = 0; i < ledger->functions.count; i++) {
        const ledger_row_t *row = &ledger->functions.items[i];
        if (i == 0 || strcmp(row->file, row[-1].file) != 0)
            PUSH(ledger->files, (ledger_row_t){.file = row->file, .reason = ""});
        add(&ledger->files.items[ledger->files.count - 1], row);
    }
    SORT(ledger->functions, by_falling_size);
    SORT(ledger->files, by_falling_size);
    free(books.row_of);
    return books.ledger;
}

void ledger_free(ledger_t *ledger)
{
    for (size_t i = 0; i < ledger->functions.count; i++)
        free(ledger->functions.items[i].name);
    free(ledger->functions.items);
    free(ledger->files.items);
    source_close(ledger->source);
}
