#include "classic/vmm.h"
#include "tests/classic/system.h"

enum { HEADER = sizeof(struct meta_data) };

static struct meta_data *header_of(void *p) {
    return (struct meta_data *)p - 1;
}

TEST(a_header_is_packed_and_sbrk_gets_exactly_header_and_size) {
    CHECK_EQUAL(HEADER, sizeof(size_t) + 1 + 2 * sizeof(void *));
    CHECK(header_of(mm_malloc(10))->free == 'o' && sbrk_bytes == HEADER + 10);
}

TEST(a_block_splits_if_a_header_fits_even_with_no_bytes_left) {
    void *p = mm_malloc(100);
    mm_free(p);
    CHECK(mm_malloc(100 - HEADER + 1) == p && header_of(p)->size == 100);
    mm_free(p);
    CHECK(mm_malloc(100 - HEADER) == p && header_of(p)->size == 100 - HEADER);
    struct meta_data *rest = header_of(p)->next;
    CHECK(rest->size == 0 && rest->free == 'f' && rest->prev == header_of(p) &&
          rest->next->prev == rest);
}

TEST(the_first_fit_wins_nothing_merges_and_the_last_block_is_not_extended) {
    void *first = mm_malloc(30);
    void *second = mm_malloc(20);
    mm_free(second);
    mm_free(first);
    mm_free((char *)mm_malloc(40) + 1);
    CHECK(mm_malloc(20) == first);
    CHECK(strcmp(printed_by(mm_print),
                 "Block 01: [OCCP] size = 30 bytes\nBlock 02: [FREE] size = 20 bytes\n"
                 "Block 03: [OCCP] size = 40 bytes\n") == 0);
}

TEST(a_moved_break_or_a_failed_sbrk_does_no_harm) {
    void *first = mm_malloc(10);
    char *taken = move_the_break();
    system_fails = true;
    CHECK(!mm_malloc(10));
    system_fails = false;
    CHECK(!mm_malloc(SIZE_MAX) && !mm_malloc(SIZE_MAX / 2) && !mm_malloc(SIZE_MAX - 100));
    void *second = memset(mm_malloc(2000), 1, 2000);
    CHECK(header_of(first)->next == header_of(second) && is_undisturbed(taken));
}
