#include "classic/mymalloc.h"
#include "tests/classic/system.h"

/* The free lists up to order 6, as "order:offset" in list order. */
static bool small_lists_are(const char *expected) {
    char text[256] = "";
    for (int order = 0; order <= 6; order++)
        for (FreeBlock *block = free_list_start[order]; block; block = block->next)
            snprintf(text + strlen(text), 20, "%s%d:%x", *text ? " " : "", order,
                     (unsigned)heap_offset(block));
    return strcmp(text, expected) == 0;
}

static void *blocks[8];

static void take_eight(void) {
    for (size_t i = 0; i < 8; i++) {
        blocks[i] = my_malloc(12);
        CHECK_EQUAL(heap_offset(blocks[i]), 16 * i + 4);
    }
    CHECK(small_lists_are(""));
}

TEST(sizes_of_0_and_over_4092_are_refused_before_the_heap_grows) {
    CHECK(!my_malloc(0) && !my_malloc(4093) && !my_malloc(UINT32_MAX) &&
          !my_malloc(UINT32_MAX - 3));
    my_free(NULL);
    CHECK_EQUAL(sbrk_bytes, 0);
}

TEST(a_whole_page_needs_no_split) {
    uint32_t *p = my_malloc(4092);
    CHECK((uintptr_t)p % 4096 == 4 && p[-1] == 12);
    for (int order = 0; order <= MAX_ORDER; order++)
        CHECK(!free_list_start[order]);
}

TEST(a_small_request_splits_through_several_orders) {
    CHECK_EQUAL(((uint32_t *)my_malloc(4))[-1], 3);
    CHECK(small_lists_are("3:8 4:10 5:20 6:40") && heap_offset(free_list_start[11]) == 0x800);
    CHECK_EQUAL(heap_offset(my_malloc(5)), 0x14);
}

TEST(a_block_whose_buddy_is_live_does_not_merge_and_lists_stay_in_address_order) {
    take_eight();
    my_free(blocks[6]);
    my_free(blocks[0]);
    my_free(blocks[3]);
    CHECK(small_lists_are("4:0 4:30 4:60") && my_malloc(12) == blocks[0]);
}

TEST(a_block_merges_with_the_next) {
    take_eight();
    my_free(blocks[3]);
    my_free(blocks[2]);
    CHECK(small_lists_are("5:20"));
}

TEST(a_block_merges_with_the_previous) {
    take_eight();
    my_free(blocks[2]);
    my_free(blocks[3]);
    CHECK(small_lists_are("5:20"));
}

TEST(neighbours_that_are_not_buddies_do_not_merge) {
    take_eight();
    my_free(blocks[1]);
    my_free(blocks[2]);
    CHECK(small_lists_are("4:10 4:20"));
}

TEST(merging_goes_through_several_orders_and_stops_at_a_page) {
    take_eight();
    void *pages[] = {my_malloc(4000), my_malloc(4000)};
    for (size_t i = 0; i < 8; i++)
        my_free(blocks[i * 3 % 8]);
    my_free(pages[1]);
    my_free(pages[0]);
    CHECK(strstr(printed_by(printAll), "\n11:\tEmpty list.\n12:\t0x0\t0x1000\t0x2000\n"));
    CHECK(strncmp(printed_by(printAll), "0:\tEmpty list.\n1:\t", 18) == 0);
}

TEST(pages_stay_aligned_when_someone_else_moves_the_break) {
    for (int i = 0; i < 5; i++) {
        char *taken = move_the_break();
        void *page = grow_heap();
        CHECK(page && (uintptr_t)page % 4096 == 0 && (void *)free_list_start[MAX_ORDER] == page);
        memset(my_malloc(4092), 1, 4092);
        CHECK(is_undisturbed(taken));
    }
}

TEST(a_failed_sbrk_gives_null_and_is_tried_again) {
    system_fails = true;
    CHECK(!grow_heap() && !my_malloc(8) && small_lists_are(""));
    system_fails = false;
    CHECK_EQUAL(heap_offset(my_malloc(8)), 4);
}
