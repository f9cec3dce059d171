/* The allocator reports nothing as it works. The story comes from comparing its blocks before and
 * after each operation, so it is true of any allocator in any mode. */
#include "cli/views/steps.h"

#include "cli/views/layout.h"
#include "text/wrap.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_LISTED = 8, LONGEST_SENTENCE = 600 };

typedef struct {
    FILE *out;
    Ink ink;
    bool out_of_memory, has_explained_parking;
    uint64_t requests;
    Layout before, after;
    uint64_t from, to; /* the part of the region that this step has changed */
} Narrator;

static uint64_t end_of(const Box *box) {
    return box->block.offset + box->block.size;
}

/* ---- What has changed ---- */

static void append_sizes(char *text, const char *before, const Box *first, const Box *last) {
    for (const Box *box = first; box <= last; box++) {
        const bool is_listed = box - first < MOST_LISTED - 1 || box == last;
        if (is_listed || box - first == MOST_LISTED - 1)
            snprintf(text + strlen(text), LONGEST_SENTENCE - strlen(text), "%s%s",
                     box == first ? before : " + ",
                     is_listed ? size_readable(box->block.size).text : "...");
    }
}

static const char *change_of_state(BuddyBlockState old, BuddyBlockState new) {
    if (new == BUDDY_BLOCK_LIVE)
        return old == BUDDY_BLOCK_FREE ? "taken from its free list"
                                       : "taken from where it was parked";
    return new == BUDDY_BLOCK_PARKED ? "parked" : "free, with nothing to merge with";
}

/* Tells of a stretch that both layouts start and end together, and nowhere in between. */
static void tell_change(Narrator *narrator, const Box *old, const Box *old_last, const Box *new,
                        const Box *new_last) {
    const bool is_one_block = old == old_last && new == new_last;
    if (is_one_block && old->block.state == new->block.state)
        return;
    char text[LONGEST_SENTENCE];
    const int length =
        snprintf(text, sizeof text, "at %s: ", size_argument(new->block.offset).text);
    if (is_one_block) {
        snprintf(text + length, sizeof text - (size_t)length, "%s %s",
                 size_readable(new->block.size).text,
                 change_of_state(old->block.state, new->block.state));
    } else {
        append_sizes(text,
                     old == old_last   ? "split "
                     : new == new_last ? "merged "
                                       : "merged and split ",
                     old, old_last);
        append_sizes(text, " into ", new, new_last);
    }
    wrap_print(narrator->out, text);
    if (new->block.state == BUDDY_BLOCK_PARKED && !narrator->has_explained_parking) {
        narrator->has_explained_parking = true;
        wrap_print(
            narrator->out,
            "A parked block is free, but not merged yet. It waits for the next request of its size, and is merged only if some request finds no other room. With --merge eager, blocks merge at once.");
    }
    narrator->from = narrator->to == 0 ? new->block.offset : narrator->from;
    narrator->to = end_of(new_last);
}

static void tell_changes(Narrator *narrator) {
    const Box *old = narrator->before.boxes;
    const Box *new = narrator->after.boxes;
    narrator->from = narrator->to = 0;
    while (old < narrator->before.boxes + narrator->before.count) {
        const Box *old_last = old;
        const Box *new_last = new;
        while (end_of(old_last) != end_of(new_last)) {
            if (end_of(old_last) < end_of(new_last))
                old_last++;
            else
                new_last++;
        }
        tell_change(narrator, old, old_last, new, new_last);
        old = old_last + 1;
        new = new_last + 1;
    }
}

/* ---- What was asked ---- */

/* Ackermann's blocks have no names, so they get letters, and a free is of the one that has gone. */
static Text name_of(Narrator *narrator, const Operation *operation) {
    Text name = {""};
    for (size_t i = 0; operation->name && operation->name[i] != '\0' && i < sizeof name.text - 1;
         i++)
        name.text[i] = (char)((unsigned char)operation->name[i] < ' ' ? '?' : operation->name[i]);
    if (operation->name || operation->verb != VERB_FREE)
        return operation->name ? name : lettered(narrator->requests++);
    for (const Box *old = narrator->before.boxes;
         old < narrator->before.boxes + narrator->before.count; old++)
        if (old->block.state == BUDDY_BLOCK_LIVE &&
            layout_box_at(&narrator->after, old->block.offset)->block.state != BUDDY_BLOCK_LIVE)
            name = old->name;
    return name;
}

static void tell_of_header(FILE *out, const Setup *setup, const Operation *operation,
                           const Box *box) {
    const size_t overhead = setup->backend->inside->overhead(operation->alignment);
    const uint64_t half = box->block.size / 2;
    if (overhead == 0 || half < setup->basic_block_size || operation->size > half ||
        operation->size + overhead <= half)
        return;
    char text[LONGEST_SENTENCE];
    snprintf(text, sizeof text,
             "%s would hold it, but the header%s takes %zu bytes more, which doubles the block.",
             size_readable(half).text, operation->alignment > 1 ? " with its padding" : "",
             overhead);
    wrap_print(out, text);
}

/* Returns the box that the step is about, in case that nothing changes. */
static const Box *tell_operation(Narrator *narrator, const AllocatorUnderTest *allocator,
                                 const Operation *operation) {
    FILE *const out = narrator->out;
    const Text name = name_of(narrator, operation);
    fprintf(out, "\n%4" PRIu64 "  %s %s, %s", operation->number, verb_name(operation->verb),
            name.text, counted(operation->size, "byte").text);
    if (operation->block) {
        Box *const box =
            layout_box_at(&narrator->after, allocator_offset(allocator, operation->block));
        box->name = name;
        fprintf(out, ": a block of %s at %s\n", size_readable(box->block.size).text,
                size_argument(box->block.offset).text);
        tell_of_header(out, &allocator->setup, operation, box);
        return box;
    }
    if (!operation->refused) {
        fputc('\n', out);
        return narrator->after.boxes;
    }
    const Refusal refusal = refusal_examine(allocator, operation->size, operation->alignment,
                                            operation->old_block_size);
    fprintf(out, ": REFUSED\n      because %s.\n", refusal_cause(&refusal));
    wrap_print(out, refusal_figures(&refusal));
    return layout_box_at(&narrator->after, refusal.largest_free.offset);
}

/* ---- The story ---- */

static void show_heap(const Narrator *narrator, const Layout *layout, uint64_t from, uint64_t to) {
    layout_draw(narrator->out, layout, from, to, narrator->ink);
    layout_list(narrator->out, layout, BUDDY_BLOCK_FREE, "free lists:");
    layout_list(narrator->out, layout, BUDDY_BLOCK_PARKED, "parked:");
}

static void see(void *context, const AllocatorUnderTest *allocator, const Operation *operation) {
    Narrator *const narrator = context;
    if (!operation || narrator->out_of_memory)
        return;
    narrator->out_of_memory = !layout_take(&narrator->after, allocator, &narrator->before);
    if (narrator->out_of_memory)
        return;
    const Box *const subject = tell_operation(narrator, allocator, operation);
    tell_changes(narrator);
    const bool has_changed = narrator->to != 0;
    show_heap(narrator, &narrator->after, has_changed ? narrator->from : subject->block.offset,
              has_changed ? narrator->to : end_of(subject));
    const Layout spare = narrator->before;
    narrator->before = narrator->after;
    narrator->after = spare;
}

Outcome steps_narrate(FILE *out, const Job *job, Setup setup) {
    const char *const no_colour = getenv("NO_COLOR");
    Narrator narrator = {
        .out = out, .ink = isatty(fileno(out)) && !(no_colour && *no_colour) ? COLOURED : PLAIN};
    AllocatorUnderTest empty;
    Outcome outcome = allocator_open(&empty, setup);
    if (outcome != OUTCOME_OK)
        return outcome;
    narrator.out_of_memory = !layout_take(&narrator.before, &empty, &narrator.after);
    allocator_close(&empty);
    fprintf(out, "Steps of %s: ", setup.backend->name);
    setup_describe(out, &setup);
    fputs("\nEach box is a block, with its offset above it. Boxes are not to scale.\n\n", out);
    if (!narrator.out_of_memory)
        show_heap(&narrator, &narrator.before, 0, setup.memory_size);
    outcome = run_with_observer(job, setup, (Observer){see, &narrator});
    fputc('\n', out);
    free(narrator.before.boxes);
    free(narrator.after.boxes);
    return narrator.out_of_memory ? fail(OUTCOME_FAILED, "--steps: out of memory") : outcome;
}
