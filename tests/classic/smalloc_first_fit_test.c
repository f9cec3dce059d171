#include "classic/smalloc.h"
#include "tests/classic/system.h"

TEST(sbrk_gets_exactly_header_and_size) {
    char *first = smalloc(3);
    CHECK(smalloc(10) == first + 3 + _size_meta_data());
    CHECK(sbrk_bytes == 13 + 2 * _size_meta_data() && _num_allocated_bytes() == 13);
}

TEST(the_lowest_block_that_fits_is_reused_whole_and_nothing_merges) {
    void *blocks[] = {smalloc(10), smalloc(1000), smalloc(20)};
    for (size_t i = 3; i-- > 0;)
        sfree(blocks[i]);
    CHECK(_num_free_blocks() == 3 && _num_free_bytes() == 1030);
    CHECK(smalloc(20) == blocks[1] && _num_free_bytes() == 30);
    CHECK(smalloc(25) > blocks[2] && _num_allocated_blocks() == 4);
}

TEST(srealloc_moves_to_grow_and_frees_the_old_block) {
    char *p = memset(smalloc(10), 1, 10);
    char *moved = srealloc(p, 11);
    CHECK(moved != p && is_filled(moved, 1, 10) && _num_free_bytes() == 10 &&
          _num_allocated_bytes() == 21);
}
