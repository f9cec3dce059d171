#!/bin/sh
# memtest --check on the mistakes that learners make: each is caught by the right check.
. tests/course/variants.sh

# mistake CHECK WORDS EDIT
mistake() {
    variant "$3" -DWITH_REALLOC
    exits 1 memtest --allocator ./mine.so --check
    caught "$1" "$2"
    has out '^[0-9]+ ok, '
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
    mistake 'blocks stay apart' 'crashed' 's/(BlockHeader \*)((char \*)block + block->size)/block + block->size/'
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
    mistake 'buddies merge' '' 's/allocator->free_lists\[order\] = block->next;/allocator->free_lists[order] = NULL;/; s/^    while (buddy && /    while (allocator->free_lists[order] \&\& buddy \&\& /'
}

test_a_full_heap_is_not_noticed() {
    mistake 'a full heap refuses' 'crashed' 's/^    if (order == TEXTBOOK_ORDERS)/    if (order == TEXTBOOK_ORDERS \&\& --order == 0)/'
}

test_a_full_heap_calls_exit() {
    mistake 'a full heap refuses' 'ended the program, with status 3' 's/^    if (order == TEXTBOOK_ORDERS)/    if (order == TEXTBOOK_ORDERS) exit(3); else if (0)/'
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

test_creating_fails() {
    mistake 'blocks stay apart' 'Creating the heap gave NULL' 's/return textbook_create(.*/return NULL;/'
}

run_tests
