#!/bin/sh
# memtest on an allocator in a shared object, and make check-mine.
. tests/course/variants.sh

CHATTY='s/return textbook_alloc(heap, size);/puts("hello"); &/'

test_a_plug_in_runs_ackermann_beside_the_others_on_the_same_kind_of_pages() {
    variant "$CHATTY"
    exits 0 memtest -s 16M -n 3 -m 3 --allocator buddy,./mine.so,textbook
    has out '61 +./mine.so +2432 +0 +- '
    lacks out 'huge pages|hello'
    cp mine.so 'a"b.so'
    exits 0 memtest -s 16M -n 3 -m 3 --allocator './mine.so,./a"b.so' --csv
    has out '^./mine.so,128,16777216,3,3,61,2432,0,2680754,,[0-9.]+,[0-9.]+,1,,,full'
    has out '^"./a""b.so",'
    same "$(lines <out)" 3
}

test_a_plug_in_replays_a_trace_with_its_own_realloc_or_without() {
    for flag in -DWITH_REALLOC -DWITHOUT; do
        variant '' $flag
        exits 0 memtest --allocator ./mine.so,buddy --csv --calls 'aligned_alloc a 4096 10; malloc b 0; realloc a 999; realloc b 70; aligned_alloc c 64 1; free c'
        same "$(column refused) $(column live_at_end)" "0 0 2 2"
    done
    exits 0 memtest --allocator ./mine.so -n 2 -m 3 -s 4K
    has err 'mine.so refused [0-9]+ of the requests; a larger -s'
}

test_a_missing_file_or_function_is_named() {
    variant 's/^void heap_free/void heap_release/'
    for task in '-n 1 -m 1' --check; do
        # shellcheck disable=SC2086
        exits 2 memtest --allocator buddy,./absent.so $task
        has err 'cannot load .*absent.so'
        # shellcheck disable=SC2086
        exits 2 memtest --allocator ./mine.so $task
        has err 'mine.so has no function heap_free'
        is_empty out
    done
}

test_a_crash_outside_the_checks_points_to_them() {
    variant 's/textbook_free(heap, block);/abort();/'
    memtest --allocator ./mine.so -n 1 -m 1 >out 2>err && fail "it passed"
    has err 'the allocator crashed; --check'
}

check_mine() {
    exits "$1" make -s -C "$ROOT" SYSTEM="${SYSTEM:-Linux}" BUILD="$BUILD" MINE="$PWD/mine.so" check-mine DIR="$2"
}

test_check_mine_builds_c_and_writes_nothing_into_the_folder() {
    mkdir -p 'my work/classic'
    cp "$ROOT/classic/textbook.h" 'my work/classic'
    cp "$ROOT/classic/textbook.c" "$ROOT/tests/course/textbook_heap.c" 'my work'
    echo 'int main(void) { return heap_alloc(0, 0) != nonsense; }' >'my work/try.c'
    find 'my work' >before
    check_mine 0 "$PWD/my work"
    has out ' 0 warnings, 0 failed'
    find 'my work' >after
    same_files before after
    echo nonsense >>'my work/textbook_heap.c'
    check_mine 2 "$PWD/my work"
    has err 'does not compile'
    check_mine 2 "$PWD/my work/classic"
    has err 'neither a source file with heap_create nor BuddyAllocator.h'
    check_mine 2 ''
    has err 'DIR=path'
}

test_check_mine_explains_the_first_try() {
    check_mine 2 course/first_try
    caught 'buddies merge' 'malloc a 100; free a; malloc b 262144 b was refused, though everything had been freed'
    has out '^ok    every byte can be written'
}

# write_class SIZE POINTER RESULT ENDING: a course's class, with those types.
write_class() {
    mkdir -p class/classic
    cp "$ROOT/classic/textbook.h" class/classic
    cp "$ROOT/classic/textbook.c" class
    cat >class/BuddyAllocator.h <<END
extern "C" {
#include "classic/textbook.h"
}
using namespace std;
class BuddyAllocator {
    Textbook *heap;
  public:
    BuddyAllocator($1 basic_block_size, $1 memory_size);
    ~BuddyAllocator() { textbook_destroy(heap); }
    $2 alloc($1 length);
    $3 free($2 address);
};
END
    cat >class/BuddyAllocator.cpp <<END
#include "BuddyAllocator.h"
#include <iostream>
BuddyAllocator::BuddyAllocator($1 b, $1 s) : heap(textbook_create(b, s)) { cout << "made" << endl; }
$2 BuddyAllocator::alloc($1 length) { cout << length << endl; return ($2)textbook_alloc(heap, length); }
$3 BuddyAllocator::free($2 address) { textbook_free(heap, address); $4 }
END
    echo 'int main() {}' >class/Main.cpp
}

test_check_mine_builds_a_cpp_class_whatever_its_types() {
    command -v "${CXX:-c++}" >/dev/null || skip "there is no C++ compiler"
    write_class int 'char *' int 'return 0;'
    check_mine 0 "$PWD/class"
    lacks out made
    write_class uint 'void *' void ''
    check_mine 0 "$PWD/class"
    write_class 'unsigned int' 'char *' int ''
    check_mine 0 "$PWD/class"
    has err 'without its return'
}

run_tests
