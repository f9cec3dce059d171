/* What both libraries promise. */
#include "ackerman.h"
#include "classic/smalloc.h"
#include "tests/classic/system.h"

TEST(the_counts_are_0_before_the_first_call) {
    sfree(NULL);
    CHECK(!_num_free_blocks() && !_num_free_bytes() && !_num_allocated_blocks());
    CHECK(!_num_allocated_bytes() && !_num_meta_data_bytes() && _size_meta_data() <= 64);
}

TEST(sizes_of_0_and_over_the_limit_give_null) {
    char *p = memset(smalloc(10), 1, 10);
    CHECK(!smalloc(0) && !smalloc(100000001) && !smalloc(SIZE_MAX) && !srealloc(NULL, 0));
    CHECK(!scalloc(0, 1) && !scalloc(1, 0) && !scalloc(10001, 10000) &&
          !scalloc(SIZE_MAX / 2 + 2, 2));
    CHECK(!srealloc(p, 0) && !srealloc(p, 100000001) && is_filled(p, 1, 10));
    CHECK_EQUAL(_num_allocated_blocks() - _num_free_blocks(), 1);
    CHECK(smalloc(100000000));
}

TEST(scalloc_zeroes_a_reused_block) {
    char *p = memset(smalloc(90), 1, 90);
    sfree(p);
    CHECK(scalloc(9, 10) == p && is_filled(p, 0, 90));
}

TEST(a_second_free_is_ignored_even_after_a_merge) {
    void *blocks[] = {smalloc(10), smalloc(10), smalloc(200000)};
    for (size_t i = 0; i < 3; i++)
        sfree(blocks[i]);
    size_t bytes = _num_free_bytes();
    for (size_t i = 0; i < 3; i++)
        sfree(blocks[i]);
    CHECK(_num_free_bytes() == bytes && _num_free_blocks() == _num_allocated_blocks());
}

TEST(srealloc_allocates_and_never_shrinks) {
    void *p = srealloc(NULL, 1000);
    size_t used = _num_allocated_bytes() - _num_free_bytes();
    CHECK(p && srealloc(p, 1) == p && srealloc(p, used) == p);
    CHECK_EQUAL(_num_allocated_bytes() - _num_free_bytes(), used);
}

TEST(a_failed_system_call_gives_null_and_leaves_the_old_block) {
    system_fails = true;
    CHECK(!smalloc(10) && !scalloc(1, 10) && _num_allocated_blocks() == 0);
    system_fails = false;
    char *p = memset(smalloc(10), 1, 10);
    system_fails = true;
    CHECK(!srealloc(p, 200000) && is_filled(p, 1, 10));
    CHECK_EQUAL(_num_allocated_blocks() - _num_free_blocks(), 1);
}

TEST(contents_survive_random_use_while_the_break_moves) {
    char *blocks[16] = {0};
    size_t sizes[16] = {0};
    uint64_t state = 1;
    size_t live = 0;
    for (int step = 0; step < 4000; step++) {
        char *taken = step % 50 == 0 ? move_the_break() : NULL;
        size_t slot = workload_random(&state) % 16;
        size_t size = 1 + ackerman_request_size(workload_random(&state)) / 2;
        live -= blocks[slot] != NULL;
        if (workload_random(&state) % 3 == 0) {
            sfree(blocks[slot]);
            blocks[slot] = NULL;
            size = 0;
        } else {
            blocks[slot] = srealloc(blocks[slot], size);
            CHECK(blocks[slot] &&
                  is_filled(blocks[slot], (int)slot, size < sizes[slot] ? size : sizes[slot]));
            memset(blocks[slot], (int)slot, size);
            live++;
        }
        sizes[slot] = size;
        CHECK(_num_allocated_blocks() - _num_free_blocks() == live &&
              (!taken || is_undisturbed(taken)));
        CHECK_EQUAL(_num_meta_data_bytes(), _num_allocated_blocks() * _size_meta_data());
    }
}
