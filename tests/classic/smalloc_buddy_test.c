#include "classic/smalloc.h"
#include "tests/classic/system.h"

#define HEADER _size_meta_data()
#define LARGEST (128 * KIB - HEADER)

TEST(the_first_call_takes_the_aligned_heap_even_if_it_is_refused) {
    move_the_break();
    CHECK(!scalloc(0, 0) && _num_free_blocks() == 32 && _num_allocated_blocks() == 32);
    CHECK(_num_free_bytes() == 32 * LARGEST && _num_allocated_bytes() == 32 * LARGEST);
    CHECK_EQUAL((uintptr_t)smalloc(1) % (4 * MIB), HEADER);
}

TEST(when_the_blocks_run_out_the_answer_is_null_and_sbrk_stays_unused) {
    char *first = smalloc(LARGEST);
    size_t taken = sbrk_bytes;
    for (size_t i = 1; i < 32; i++)
        CHECK(smalloc(LARGEST) == first + i * 128 * KIB);
    CHECK(!smalloc(1) && sbrk_bytes == taken && _num_free_blocks() == 0);
}

TEST(a_block_is_halved_while_the_request_fits_and_merges_back) {
    char *first = smalloc(128 - HEADER);
    CHECK(_num_allocated_blocks() == 42 && _num_free_blocks() == 41);
    char *second = smalloc(128 - HEADER + 1);
    CHECK(second == first + 256);
    sfree(first);
    sfree(second);
    CHECK(_num_allocated_blocks() == 32 && _num_free_bytes() == 32 * LARGEST);
}

TEST(the_tightest_fit_at_the_lowest_address_wins) {
    char *large = smalloc(400);
    char *small[6];
    for (size_t i = 0; i < 6; i++)
        small[i] = smalloc(1);
    sfree(large);
    sfree(small[1]);
    sfree(small[4]);
    sfree(small[2]);
    CHECK(smalloc(1) == small[1] && smalloc(1) == small[2] && smalloc(1) == small[4]);
}

TEST(a_stale_pointer_into_a_reused_block_is_ignored) {
    char *first = smalloc(1);
    char *second = smalloc(1);
    sfree(first);
    sfree(second);
    memset(smalloc(1000), 0, 1000);
    size_t bytes = _num_free_bytes();
    sfree(second);
    CHECK(!srealloc(second, 5) && _num_free_bytes() == bytes && is_filled(first, 0, 1000));
}

TEST(a_mapped_block_counts_while_it_lives_and_never_as_free) {
    void *p = smalloc(LARGEST + 1);
    CHECK(_num_allocated_blocks() == 33 && _num_allocated_bytes() == 33 * LARGEST + 1 &&
          _num_free_blocks() == 32);
    CHECK(srealloc(p, LARGEST + 1) == p);
    sfree(p);
    CHECK(_num_allocated_blocks() == 32 && _num_free_blocks() == 32);
}

TEST(srealloc_moves_between_the_heap_and_mappings) {
    char *p = memset(smalloc(100), 1, 100);
    char *mapped = srealloc(p, 300000);
    char *smaller = srealloc(mapped, 299999);
    CHECK(smaller != mapped && _num_allocated_bytes() == 32 * LARGEST + 299999);
    CHECK(srealloc(smaller, 100) == p && is_filled(p, 1, 100));
}

TEST(srealloc_merges_below_and_above_and_stops_at_the_first_size_that_is_enough) {
    char *first = smalloc(1);
    char *second = memset(smalloc(90), 2, 90);
    sfree(first);
    CHECK(srealloc(second, 300) == first && is_filled(first, 2, 90));
    CHECK_EQUAL(_num_allocated_bytes() - _num_free_bytes(), 512 - HEADER);
}

TEST(srealloc_merges_nothing_unless_that_is_enough) {
    char *p = memset(smalloc(90), 1, 90);
    CHECK(smalloc(200) == p + 256);
    while (smalloc(200))
        continue;
    CHECK(!srealloc(p, 300) && _num_free_bytes() == 128 - HEADER && is_filled(p, 1, 90));
}
