#include "workload/builder.h"

#include "workload/array.h"

#include <string.h>

bool builder_fail(Builder *builder, const char *cause) {
    builder->error.is_bad_input = false;
    snprintf(builder->error.cause, sizeof builder->error.cause, "%s", cause);
    return false;
}

static bool add_step(Builder *builder, const Command *command, Name *name) {
    Trace *const trace = &builder->trace;
    if (trace->step_count == TRACE_MAX_STEPS)
        return REJECT(builder, "more than %u operations", TRACE_MAX_STEPS);
    Step *const steps = array_with_room(trace->steps, &builder->step_capacity,
                                        trace->step_count + 1, sizeof *steps);
    if (!steps)
        return builder_fail(builder, "out of memory");
    trace->steps = steps;
    if (name->value == 0)
        name->value =
            builder->idle_count ? builder->idle_slots[--builder->idle_count] : ++trace->slot_count;
    Step step = {.size = command->size,
                 .name = name->spelling,
                 .slot = name->value - 1,
                 .verb = (uint8_t)command->verb,
                 .follows_restart = builder->has_restarted};
    builder->has_restarted = false;
    while ((size_t)1 << step.alignment_shift < command->alignment)
        step.alignment_shift++;
    steps[trace->step_count++] = step;
    trace->requests += command->verb != VERB_FREE;
    if (command->alignment > trace->largest_alignment)
        trace->largest_alignment = command->alignment;
    return true;
}

static bool retire(Builder *builder, Name *name) {
    uint32_t *const slots = array_with_room(builder->idle_slots, &builder->idle_capacity,
                                            builder->idle_count + 1, sizeof *slots);
    if (!slots)
        return builder_fail(builder, "out of memory");
    builder->idle_slots = slots;
    slots[builder->idle_count++] = name->value;
    name->value = 0;
    return true;
}

/* Passes a live block from one name to another, which may be the same, and then resizes it. */
static bool add_renaming(Builder *builder, const Command *command, Name *old) {
    const uint32_t value = old->value;
    old->value = 0;
    Name *const name = names_entry(&builder->names, command->new_name);
    if (!name)
        return builder_fail(builder, "out of memory");
    if (name->value != 0)
        return REJECT(builder, "'%.40s' is in use", command->new_name);
    name->value = value;
    return add_step(builder, command, name);
}

bool builder_add(Builder *builder, Command command, Dialect dialect) {
    const bool is_rep = dialect == DIALECT_REP;
    if (is_rep && command.verb == VERB_FREE && strcmp(command.name, "-1") == 0)
        return true;
    Name *const name = names_entry(&builder->names, command.name);
    if (!name)
        return builder_fail(builder, "out of memory");
    const bool is_live = name->value != 0;
    if (is_rep && command.verb == VERB_REALLOC && !is_live)
        command.verb = VERB_MALLOC;
    const bool must_be_live = command.verb == VERB_FREE || command.verb == VERB_REALLOC;
    if (is_live != must_be_live)
        return REJECT(builder, "'%.40s' is %s", command.name, is_live ? "in use" : "not allocated");
    if (command.new_name)
        return add_renaming(builder, &command, name);
    return add_step(builder, &command, name) &&
           (command.verb != VERB_FREE || retire(builder, name));
}

bool builder_restart(Builder *builder) {
    Names *const names = &builder->names;
    const Command command = {.verb = VERB_FREE};
    for (size_t i = 0; i < names->capacity; i++) {
        Name *const name = &names->entries[i];
        if (name->value != 0 && !(add_step(builder, &command, name) && retire(builder, name)))
            return false;
    }
    /* A new table, or each short run after a long one would have a large table to walk. */
    free(names->entries);
    names->entries = NULL;
    names->count = names->capacity = 0;
    builder->has_restarted = true;
    return true;
}

Trace builder_finish(Builder *builder) {
    builder->trace.names = builder->names.text;
    free(builder->names.entries);
    free(builder->idle_slots);
    return builder->trace;
}
