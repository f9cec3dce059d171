#!/bin/sh
# memtest --check on the mistakes that learners make: each is caught by the right check.
. tests/course/variants.sh

# mistake CHECK WORDS EDIT
mistake() {
    variant "$3" -DWITH_REALLOC
    exits 1 memtest --allocator ./mine.so --check
    caught "$1" "$2"
    has out '^[0-9]+ ok, '
    holds "$(failures) <= 2"
    repeats
}

test_the_header_is_not_counted() {
    mistake 'every byte can be written' 'room for its header' 's/size + sizeof(BlockHeader))/size)/'
}

test_the_size_of_a_pointer_stands_for_the_header() {
    mistake 'every byte can be written' 'room for its header' 's/size + sizeof(BlockHeader))/size + sizeof(BlockHeader *))/'
}

test_the_header_itself_is_handed_out() {
    mistake 'every byte can be written' '' 's/return block + 1;/return block;/; s/(BlockHeader \*)address - 1/address/'
}

test_a_block_stays_on_its_list() {
    mistake 'blocks stay apart' 'overlaps [a-z], which is still live' 's/^    unlink_block(allocator, block, order);//'
}

test_a_split_forgets_the_cast_to_char() {
    mistake 'blocks lie in one region' 'the blocks span [0-9]+ MiB' 's/(BlockHeader \*)((char \*)block + block->size)/block + block->size/'
}

test_a_live_buddy_is_merged() {
    mistake 'blocks stay apart' '' 's/buddy->free && //'
}

test_a_split_buddy_is_merged() {
    mistake 'blocks stay apart' '' 's/ && buddy->size == block->size//'
}

test_a_block_is_never_marked_as_used() {
    mistake 'blocks stay apart' '' 's/block->free = false;//'
}

test_free_does_nothing() {
    mistake 'freed memory is used again' 'malloc a 262144; free a; malloc b 262144 b was refused' 's/^    if (!address)/    if (address)/'
}

test_merging_stops_after_one_step() {
    mistake 'buddies merge' 'everything had been freed' 's/^    while (buddy && buddy->free/    if (buddy \&\& buddy->free/'
}

test_only_the_buddy_above_is_merged() {
    mistake 'buddies merge' 'everything had been freed' 's/^    while (buddy && /    while (buddy > block \&\& /'
}

test_the_merged_block_keeps_the_higher_address() {
    mistake 'buddies merge' '' 's/if (buddy < block)/if (0)/'
}

test_the_buddy_comes_from_the_address_and_not_the_offset() {
    mistake 'buddies merge' '' 's/^    const size_t offset = .*/size_t offset = ((size_t)block ^ block->size) - (size_t)allocator->memory;/'
}

test_removing_from_a_list_loses_the_rest() {
    mistake 'freed memory is used again' 'not handed out again' 's/allocator->free_lists\[order\] = block->next;/allocator->free_lists[order] = NULL;/; s/^    while (buddy && /    while (allocator->free_lists[order] \&\& buddy \&\& /'
}

test_a_full_heap_is_not_noticed() {
    mistake 'a full heap refuses' 'crashed' 's/^    if (order == TEXTBOOK_ORDERS)/    if (order == TEXTBOOK_ORDERS \&\& --order == 0)/'
}

test_a_full_heap_calls_exit() {
    mistake 'a full heap refuses' 'ended the program at mine.c:[0-9]+, with status 3' 's/^    if (order == TEXTBOOK_ORDERS)/    if (order == TEXTBOOK_ORDERS) exit(3); else if (0)/'
}

test_a_huge_request_gets_the_whole_heap() {
    mistake 'a huge request is refused' 'was served, and not refused' 's/^    if (size > allocator->memory_size - .*/    if (size > allocator->memory_size - 32) size = allocator->memory_size - 32; else if (0)/'
}

test_the_memory_size_is_taken_for_a_power_of_two() {
    mistake 'any memory size works' '' 's/^        if (memory_size & (basic << order)) {/        if (offset == 0) {/'
}

test_realloc_copies_too_little() {
    mistake 'realloc keeps contents' 'Byte [0-9]+ of a has changed' 's/size < old_size ? size : old_size/sizeof old_size/'
}

test_destroying_follows_a_null_pointer() {
    mistake 'the heap can be destroyed' 'Destroying the heap crashed' 's/^    textbook_destroy(heap);/    volatile char *none = NULL; *none = 1;/'
}

test_a_bad_access_in_destroying_keeps_the_calls_that_it_needs() {
    folder work 's/^#include <unistd.h>/static int frees;/; s/^    textbook_free(heap, block);/frees++; &/
        s/^    textbook_destroy(heap);/volatile char past = ((Textbook *)heap)->memory[frees > 1 ? ((Textbook *)heap)->memory_size : 0]; &/'
    exits 1 buddy-check work
    caught 'the heap can be destroyed' 'free a;.* free b Destroying the heap went out of bounds'
}

# spoils CONDITION: each request that meets the condition changes the block that was served before it.
spoils() {
    variant "s/^#include <unistd.h>/static char *last; static size_t last_size, live;/
        s/^    textbook_free(heap, block);/last = NULL; live--; &/
        s/^    return textbook_alloc(heap, size);/if (last \&\& $1) *last = 0; last_size = size; last = textbook_alloc(heap, size); live += !!last; return last;/"
    exits 1 memtest --allocator ./mine.so --check
    same "$(verdicts FAIL)" 'every byte can be written,'
}

test_the_random_runs_notice_a_change_to_a_live_block() {
    spoils 'live == 70 \&\& size == last_size'
    has out '^skip  random runs end as new: fix "every byte can be written" first'
}

test_the_ackermann_runs_notice_a_change_to_a_live_block() {
    spoils 'last_size == 1597 \&\& size == 2621' # its first two requests
    has out '^skip  Ackermann ends as new: fix "every byte can be written" first'
}

test_creating_fails() {
    mistake 'a new heap serves a request' 'Creating the heap gave NULL' 's/return textbook_create(.*/return NULL;/'
}

test_a_list_loses_its_tail_when_its_head_is_taken() {
    mistake 'freed memory is used again' 'not handed out again' 's/^    unlink_block(allocator, block, order);/block->next = NULL; &/'
}

test_the_blocks_span_sixteen_times_the_memory_size() {
    mistake 'blocks lie in one region' 'the blocks span 4 MiB, in a heap of 512 KiB' \
        's/malloc(memory_size)/malloc(16 * memory_size)/; s/memory + offset/memory + 16 * offset/; s/block + block->size/block + 16 * block->size/; s/allocator->memory) ^/allocator->memory) \/ 16 ^/'
    same "$(failures)" 1
}

test_a_stub_is_credited_with_nothing() {
    variant 's/return textbook_alloc(heap, size);/return NULL;/'
    exits 1 memtest --allocator ./mine.so --check
    caught 'a new heap serves a request' 'a was refused by a new heap'
    has out '^0 ok, 0 warnings, 1 failed, 25 skipped'
}

test_recursion_without_end_is_named_with_its_line() {
    mistake 'a full heap refuses' 'crashed at mine.c:[0-9]+: its recursion has no end' \
        's/^    if (order == TEXTBOOK_ORDERS)/    if (order == TEXTBOOK_ORDERS) return (char *)textbook_alloc(allocator, size) + 1; if (0)/'
}

test_a_trap_gets_its_advice() {
    mistake 'a full heap refuses' 'it met a trap' 's/^    if (order == TEXTBOOK_ORDERS)/& __builtin_trap(); if (0)/'
}

test_an_assertion_is_quoted_with_its_line() {
    mistake 'a full heap refuses' 'the assertion .order < 40. failed' \
        's/^#include <stdint.h>/#include <assert.h>\n&/; s/^    if (order == TEXTBOOK_ORDERS)/    assert(order < 40); &/'
    has found "crashed at mine.c:$(line_of mine.c 'assert(order'): "
}

test_independent_faults_each_show() {
    variant 's/^    while (buddy && buddy->free/    while (0 \&\& buddy->free/; s/size < old_size ? size : old_size/sizeof old_size/; s/^    textbook_destroy(heap);/abort();/; s/size + sizeof(BlockHeader))/size)/' -DWITH_REALLOC
    exits 1 memtest --allocator ./mine.so --check
    same "$(sed -n 's/^FAIL  //p' out | tr '\n' ,)" 'buddies merge,every byte can be written,realloc keeps contents,the heap can be destroyed,'
}

test_a_list_past_the_last_is_not_believed() {
    variant 's/^    if (size > allocator->memory_size - .*/    if (size > allocator->memory_size) return NULL; if (size + 32 > allocator->memory_size) return allocator->memory + 32; if (0)/'
    memtest --allocator ./mine.so --check >out || true
    lacks out 'was refused'
}

test_garbage_gives_the_same_verdict_each_time() {
    variant 's/^    while (buddy && /    while (((size_t)allocator ^ (size_t)\&order ^ (size_t)block) >> 12 \& 16 \&\& buddy \&\& /; s/^    \*allocator = (Textbook){basic, memory_size, malloc(memory_size), {NULL}};/allocator->basic_block_size = basic, allocator->memory_size = memory_size, allocator->memory = malloc(memory_size);/'
    for run in 1 2 3 4 5; do
        env "PADDING=$(seq "${run}00")" memtest --allocator ./mine.so --check | grep -v 'as a ratio' >"run-$run"
        same_files run-1 "run-$run"
    done
}

test_the_hint_about_the_header_needs_a_rerun_that_bears_it_out() {
    mistake 'every byte can be written' '' 's/^    BlockHeader \*block = (BlockHeader \*)address - 1;/& if (block->size > 2048 \&\& ((char *)address)[800]) abort();/'
    lacks found header
}

run_tests
