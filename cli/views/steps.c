/* The allocator reports nothing as it works. The story comes from comparing its blocks before and
 * after each operation, so it is true of any allocator in any mode. */
#include "cli/views/steps.h"

#include "workload/array.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 64, MOST_LISTED = 8 };

typedef struct {
    BuddyBlock *blocks;
    size_t count, capacity;
} Layout;

typedef struct {
    FILE *out;
    bool colour;
    bool out_of_memory;
    Layout before, after;
} Narrator;

static bool take_layout(const Contender *contender, Layout *layout) {
    BuddyBlock block;
    layout->count = 0;
    for (uint64_t at = 0; contender_block_at(contender, at, &block); at += block.size) {
        BuddyBlock *const blocks =
            array_with_room(layout->blocks, &layout->capacity, layout->count + 1, sizeof block);
        if (!blocks)
            return false;
        layout->blocks = blocks;
        blocks[layout->count++] = block;
    }
    return true;
}

static uint64_t end_of(const BuddyBlock *block) {
    return block->offset + block->size;
}

/* A cell shows the busiest block that it touches, so that no live block is too small to see. */
static void print_bar(const Narrator *narrator, const Layout *layout, uint64_t region_size) {
    static const char symbols[] = ".o#";
    static const char *const colours[] = {"\033[2m", "\033[33m", "\033[34m"};
    int cells[BAR_WIDTH] = {0};
    for (const BuddyBlock *block = layout->blocks; block < layout->blocks + layout->count;
         block++) {
        const int rank = block->state == BUDDY_BLOCK_LIVE ? 2 : block->state == BUDDY_BLOCK_PARKED;
        for (uint64_t cell = block->offset * BAR_WIDTH / region_size;
             cell * region_size < end_of(block) * BAR_WIDTH; cell++)
            cells[cell] = rank > cells[cell] ? rank : cells[cell];
    }
    fputs("      [", narrator->out);
    for (size_t cell = 0; cell < BAR_WIDTH; cell++) {
        if (narrator->colour && (cell == 0 || cells[cell] != cells[cell - 1]))
            fprintf(narrator->out, "\033[0m%s", colours[cells[cell]]);
        fputc(symbols[cells[cell]], narrator->out);
    }
    fputs(narrator->colour ? "\033[0m]\n" : "]\n", narrator->out);
}

static void print_sizes(FILE *out, const BuddyBlock *first, const BuddyBlock *last) {
    for (const BuddyBlock *block = first; block <= last; block++) {
        if (block - first < MOST_LISTED - 1 || block == last)
            fprintf(out, "%s%s", block == first ? "" : " + ", size_readable(block->size).text);
        else if (block - first == MOST_LISTED - 1)
            fputs(" + ...", out);
    }
}

/* Tells of a stretch that both layouts start and end together, and nowhere in between. */
static void print_change(FILE *out, const BuddyBlock *old, const BuddyBlock *old_last,
                         const BuddyBlock *new, const BuddyBlock *new_last) {
    if (old == old_last && new == new_last) {
        if (old->state == new->state)
            return;
        const char *const becomes =
            new->state == BUDDY_BLOCK_PARKED ? "parked"
            : new->state == BUDDY_BLOCK_FREE ? "free, with no buddy to merge"
            : old->state == BUDDY_BLOCK_FREE ? "taken from its free list"
                                             : "taken from where it was parked";
        fprintf(out, "      at %" PRIu64 ": %s %s\n", new->offset, size_readable(new->size).text,
                becomes);
        return;
    }
    fprintf(out, "      at %" PRIu64 ": %s ", new->offset,
            old == old_last   ? "split"
            : new == new_last ? "merged"
                              : "merged and split");
    print_sizes(out, old, old_last);
    fputs(" into ", out);
    print_sizes(out, new, new_last);
    fputc('\n', out);
}

static void print_changes(const Narrator *narrator) {
    const BuddyBlock *old = narrator->before.blocks;
    const BuddyBlock *new = narrator->after.blocks;
    while (old < narrator->before.blocks + narrator->before.count) {
        const BuddyBlock *old_last = old;
        const BuddyBlock *new_last = new;
        while (end_of(old_last) != end_of(new_last)) {
            if (end_of(old_last) < end_of(new_last))
                old_last++;
            else
                new_last++;
        }
        print_change(narrator->out, old, old_last, new, new_last);
        old = old_last + 1;
        new = new_last + 1;
    }
}

static void print_operation(FILE *out, const Contender *contender, const Operation *operation) {
    fprintf(out, "%4" PRIu64 "  %s ", operation->number, verb_name(operation->verb));
    for (const char *name = operation->name; name && *name != '\0'; name++)
        fputc((unsigned char)*name < ' ' ? '?' : *name, out);
    fprintf(out, "%s%s", operation->name ? ", " : "", counted(operation->size, "byte").text);
    if (operation->block)
        fprintf(
            out, ": a block of %s at %" PRIu64,
            size_readable(contender_block_size(contender, operation->block, operation->size)).text,
            contender_offset(contender, operation->block));
    if (operation->refused) {
        const Refusal refusal = refusal_examine(contender, operation->size, operation->alignment,
                                                operation->old_block_size);
        fprintf(out, ": REFUSED\n      because %s.\n      %s", refusal_cause(&refusal),
                refusal_figures(&refusal));
    }
    fputc('\n', out);
}

static void see(void *context, const Contender *contender, const Operation *operation) {
    Narrator *const narrator = context;
    if (!operation || narrator->out_of_memory)
        return;
    narrator->out_of_memory = !take_layout(contender, &narrator->after);
    if (narrator->out_of_memory)
        return;
    print_operation(narrator->out, contender, operation);
    print_changes(narrator);
    print_bar(narrator, &narrator->after, contender->setup.memory_size);
    const Layout spare = narrator->before;
    narrator->before = narrator->after;
    narrator->after = spare;
}

Outcome steps_narrate(FILE *out, const Job *job, Setup setup) {
    const char *const no_colour = getenv("NO_COLOR");
    Narrator narrator = {.out = out, .colour = isatty(fileno(out)) && !(no_colour && *no_colour)};
    Contender empty;
    Outcome outcome = contender_open(&empty, setup);
    if (outcome != OUTCOME_OK)
        return outcome;
    narrator.out_of_memory = !take_layout(&empty, &narrator.before);
    contender_close(&empty);
    fprintf(out, "Each bar is the whole region of %s: # live, o parked, . free\n\n",
            size_readable(setup.memory_size).text);
    outcome = survey_observe(job, setup, (Observer){see, &narrator});
    fputc('\n', out);
    free(narrator.before.blocks);
    free(narrator.after.blocks);
    return narrator.out_of_memory ? fail(OUTCOME_FAILED, "--steps: out of memory") : outcome;
}
