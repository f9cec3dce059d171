#include "cli/views/picture.h"

#include <stdlib.h>

typedef struct {
    size_t size;
    const char *name;
} Request;

typedef struct {
    Picture *picture;
    uint64_t moment;
    Request *requests; /* for each basic block, the last request that started there */
} Camera;

static void paint(Picture *picture, Use use, uint64_t offset, uint64_t size) {
    const double cell_size = (double)picture->measurement->setup.memory_size / PICTURE_CELLS;
    const double from = (double)offset / cell_size;
    const double to = (double)(offset + size) / cell_size;
    picture->bytes[use] += size;
    for (size_t cell = (size_t)from; cell < PICTURE_CELLS && (double)cell < to; cell++) {
        const double left = from > (double)cell ? from : (double)cell;
        const double right = to < (double)(cell + 1) ? to : (double)(cell + 1);
        picture->cells[cell][use] += (float)(right - left);
    }
}

static void add_block(const Camera *camera, const Setup *setup, BuddyBlock block) {
    Picture *const picture = camera->picture;
    Request request = {0};
    if (block.state == BUDDY_BLOCK_LIVE) {
        request = camera->requests[block.offset / setup->basic_block_size];
        paint(picture, USE_REQUESTED, block.offset, request.size);
        paint(picture, USE_WASTE, block.offset + request.size, block.size - request.size);
        picture->live_blocks++;
    } else {
        paint(picture, block.state == BUDDY_BLOCK_FREE ? USE_FREE : USE_PARKED, block.offset,
              block.size);
    }
    if (block.size > (setup->memory_size - 1) / (PICTURE_CELLS / LEAST_OUTLINED))
        picture->outlines[picture->outline_count++] = (Outline){block, request.name};
}

static void see(void *context, const AllocatorUnderTest *allocator, const Operation *operation) {
    const Camera *const camera = context;
    const Setup *const setup = &allocator->setup;
    if (operation)
        timeline_add(&camera->picture->timeline, operation);
    if (operation && operation->block)
        camera->requests[allocator_offset(allocator, operation->block) / setup->basic_block_size] =
            (Request){operation->size, operation->name};
    if ((operation ? operation->number : 0) != camera->moment) /* 0: the job is empty */
        return;
    if (operation)
        camera->picture->operation = *operation;
    BuddyBlock block;
    for (uint64_t at = 0; allocator_block_at(allocator, at, &block); at += block.size)
        add_block(camera, setup, block);
}

Outcome picture_take(Picture *picture, const Job *job, const Measurement *measurement) {
    const Setup *const setup = &measurement->setup;
    const RunStats *const stats = &measurement->stats;
    Camera camera = {picture, stats->first_refusal ? stats->first_refusal : stats->peak_operation,
                     calloc(setup->memory_size / setup->basic_block_size, sizeof(Request))};
    if (!camera.requests)
        return fail(OUTCOME_FAILED, "--map: out of memory");
    picture->measurement = measurement;
    timeline_start(&picture->timeline, stats->operations);
    picture->title = job_title(job);
    const Outcome outcome = run_with_observer(job, *setup, (Observer){see, &camera});
    free(camera.requests);
    return outcome;
}
