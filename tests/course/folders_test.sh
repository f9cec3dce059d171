#!/bin/sh
# make check-mine and buddy-check, on folders as students hand them in. tests/deep/students_test.sh
# has the tests that need AddressSanitizer or a second compiler.
. tests/course/variants.sh

NO_MERGING='s/^    while (buddy && buddy->free/    while (0 \&\& buddy->free/'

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
    has err 'no source file with heap_create, no BuddyAllocator.h and no my_allocator.c'
    check_mine 2 ''
    has err 'DIR=path'
}

test_check_mine_explains_the_first_try() {
    check_mine 2 course/first_try
    caught 'buddies merge' 'malloc a 100; free a; malloc b 262144 b was refused, though everything had been freed'
    has out '^skip  Ackermann ends as new: fix "buddies merge" first'
    same "$(failures)" 1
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
    needs_cpp
    write_class int 'char *' int 'return 0;'
    check_mine 0 "$PWD/class"
    lacks out made
    write_class uint 'void *' void ''
    check_mine 0 "$PWD/class"
    write_class 'unsigned int' 'char *' int ''
    check_mine 0 "$PWD/class"
    has err 'without its return'
}

# write_functions FILE RESULT ENDING FIRST_LINE: the course's functions, on the textbook allocator.
write_functions() {
    folder work ''
    mv work/heap.c original.c
    cp "$ROOT/classic/textbook.c" work
    cat >work/my_allocator.h <<END
typedef void *Addr;
unsigned int init_allocator(unsigned int basic_block_size, unsigned int length);
$2 release_allocator();
Addr my_malloc(unsigned int length);
int my_free(Addr address);
END
    cat >"work/$1" <<END
$4
#include "my_allocator.h"
#ifdef __cplusplus
extern "C"
#endif
#include "heap.h"
static Textbook *heap;
unsigned int init_allocator(unsigned int b, unsigned int length) { heap = textbook_create(b, length); return length; }
$2 release_allocator() { textbook_destroy(heap); $3 }
Addr my_malloc(unsigned int length) { return textbook_alloc(heap, length); }
int my_free(Addr address) { textbook_free(heap, address); return 0; }
END
    printf '%s\n' '#ifdef __cplusplus' '{' '#endif' '#include "classic/textbook.h"' '#ifdef __cplusplus' '}' '#endif' >work/heap.h
}

test_the_assignment_in_c_is_built() {
    write_functions my_allocator.c int 'return 0;' 'static int class, new;'
    exits 0 buddy-check work
    has out ' 0 warnings, 0 failed'
}

test_a_c_file_that_is_really_cpp_and_forgets_a_header_is_built() {
    needs_cpp
    write_functions my_allocator.c void 'cout << strlen("done");' '#include <iostream>
using namespace std;'
    exits 0 buddy-check work --calls 'malloc a 1'
    mv work/my_allocator.c work/my_allocator.cpp
    exits 0 buddy-check work --calls 'malloc a 1'
    same "$(xargs <out)" '4ok the calls'
}

test_a_subfolder_is_found_and_named_whatever_cdpath_says() {
    folder work/PA1 ''
    mkdir -p elsewhere/work
    exits 0 env CDPATH="$PWD/elsewhere" buddy-check work --calls 'malloc a 1'
    has err 'taken from the subfolder PA1$'
}

test_an_error_in_a_helper_file_is_shown() {
    write_functions my_allocator.c int 'return 0;' ''
    echo 'int broken = ;' >>work/textbook.c
    exits 2 buddy-check work
    has err 'textbook.c:[0-9]+:.*error'
    lacks err undefined
}

test_cxxflags_apply() {
    needs_cpp
    write_class int 'char *' int 'return RESULT;'
    exits 2 buddy-check class
    exits 0 env CXXFLAGS=-DRESULT=0 buddy-check class --calls 'malloc a 1'
}

test_a_class_gets_a_row_each_and_findings_to_hand_back() {
    folder good ''
    folder '=1+2' "$NO_MERGING"
    folder 'a, "b"' 's/^#include <stdint.h>/nonsense/'
    exits 1 buddy-check --csv --save marks good/ '=1+2' 'a, "b"'
    same "$(head -n 1 out)" folder,result,passed,failed,warnings,skipped,first_failure,subfolder
    has out '^good,pass,(19|20),0,0,[12],,$'
    has out "^\"'=1\\+2\",fail,[0-9]+,1,0,[0-9]+,buddies merge,\$"
    has out '^"a, ""b""",did not build,,,,,,$'
    has err 'checking 3 of 3'
    has marks/a___b_.txt 'does not compile'
    sed -n 's/.*To repeat it: //p' marks/1_2.txt >repeat
    lacks repeat "$PWD"
    cd '=1+2'
    exits 1 sh ../repeat
    has out 'b was refused'
}

test_the_table_tells_a_pass_from_code_that_did_not_build() {
    folder good ''
    mkdir empty
    exits 1 buddy-check good empty
    has out '^good +(19|20) +0 +0 +[12]  -$'
    has out '^empty +did not build$'
    exits 2 buddy-check -s 1 good empty
    is_empty out
}

run_tests
