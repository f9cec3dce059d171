#!/bin/sh
# make check-mine and buddy-check, on folders as students hand them in. tests/deep/students_test.sh
# has the tests that need AddressSanitizer or a second compiler.
. tests/course/variants.sh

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
    has err 'classic has no allocator: no source file defines heap_create, my_malloc, or a class'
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

# ---- Finding the allocator ----

# tiny_heap FILE WORD: an allocator that builds fast, and prints the word to show that it was taken.
tiny_heap() {
    mkdir -p "$(dirname "$1")"
    cat >"$1" <<END
#include <stdio.h>
#include <stdlib.h>
void *heap_create(size_t b, size_t s) { return malloc(1); }
void heap_destroy(void *heap) { free(heap); }
void *heap_alloc(void *heap, size_t size) { puts("ran $2"); return malloc(size); }
void heap_free(void *heap, void *block) { free(block); }
END
}

# tiny_functions HEADER SOURCE WORD: the same, as the course's functions. The word is in the header.
tiny_functions() {
    mkdir -p "$(dirname "$1")" "$(dirname "$2")"
    printf '#include <stdio.h>\n#include <stdlib.h>\n#define WORD "%s"\n' "$3" >"$1"
    cat >"$2" <<END
#include "my_allocator.h"
int init_allocator(unsigned b, unsigned s) { return 1; }
void release_allocator(void) {}
void *my_malloc(unsigned size) { puts("ran " WORD); return malloc(size); }
void my_free(void *block) { free(block); }
END
}

# tiny_class HEADER SOURCE INCLUDE CLASS ALLOC FREE RESULT: the same, as a class. The word is ALLOC.
tiny_class() {
    mkdir -p "$(dirname "$1")" "$(dirname "$2")"
    cat >"$1" <<END
#include <cstdlib>
struct AllocationHeader { int size; };
class $4 {
  public:
    $4(size_t, size_t) {}
    void *$5(size_t size);
    $7 $6(void *block) { ::free(block); return $7(); }
};
END
    printf '%s\n' "#include \"$3\"" "void *$4::$5(size_t size) { puts(\"ran $5\"); return ::malloc(size); }" >"$2"
}

# runs WORD: buddy-check takes that allocator from the folder `work`.
runs() {
    exits 0 buddy-check work --calls 'malloc a 1; free a'
    same "$(cat out err | grep '^ran ' | sort -u)" "ran $1"
}

test_a_version_that_does_not_build_is_passed_over_and_named() {
    tiny_heap work/Skeleton/heap.c skeleton
    echo nonsense >>work/Skeleton/heap.c
    tiny_heap work/Solution/heap.c solution
    mkdir work/later
    : >work/later/pa1.zip
    : >work/Solution/pa1.zip
    runs solution
    has err 'checked Solution/heap.c, and not later/pa1.zip$'
    has err 'checked Solution/heap.c, since Skeleton/heap.c does not compile$'
    lacks err error
}

test_of_two_versions_that_build_neither_is_marked() {
    for version in old v2 v3; do tiny_heap work/$version/heap.c $version; done
    exits 2 buddy-check work
    is_empty out
    has err 'both old/heap.c and v2/heap.c build, so neither was checked. Which is meant\?'
    has err '^    v3/heap.c$'
    has err 'run: buddy-check "work/"\*/$'
}

test_a_folder_of_moodle_students_is_not_taken_for_one_student() {
    tiny_heap 'work/Ann Lee_11_assignsubmission_file_/heap.c' ann
    mkdir 'work/Bo Li_12_assignsubmission_file_'
    : >'work/Bo Li_12_assignsubmission_file_/pa1.zip'
    exits 2 buddy-check work
    is_empty out
    has err 'work holds the folders of 2 students, so none was checked'
}

test_the_version_at_the_top_and_with_the_courses_name_comes_first() {
    tiny_functions work/my_allocator.h work/my_allocator.c top
    tiny_functions work/my_allocator-1.h work/my_allocator-1.c copy
    tiny_heap work/backup/heap.c backup
    runs top
    has err 'checked my_allocator.c, and not my_allocator-1.c, backup/heap.c$'
}

test_a_version_borrows_no_file_from_another() {
    tiny_functions work/a/include/my_allocator.h work/a/src/my_allocator.c a
    tiny_functions work/b/include/my_allocator.h work/b/src/my_allocator.c b
    rm -r work/a/include
    runs b
}

test_names_that_a_website_has_changed_are_understood() {
    tiny_functions 'work/lee_12_345_My_Allocator (1).h' 'work/lee_12_346_my_allocator-1.c' renamed
    echo '#error' >work/my_stdlib.h
    runs renamed
}

test_deep_folders_are_searched_and_macosx_is_not() {
    deep='work/O'\''Neil, "Zoë" [2]/a/b/c/d'
    tiny_functions "$deep/include/my_allocator.h" "$deep/src/my_allocator.c" deep
    sed '/release_allocator/d' "$deep/src/my_allocator.c" >shorter
    mv shorter "$deep/src/my_allocator.c"
    mkdir "$deep/lib"
    echo 'void release_allocator(void) {}' >"$deep/lib/release.c"
    tiny_heap work/__MACOSX/heap.c macosx
    tiny_heap "$deep/src/._heap.c" hidden
    runs deep
}

test_comments_strings_and_disabled_code_make_no_difference() {
    tiny_functions work/my_allocator.h work/my_allocator.c functions
    printf '%s\n' '// heap_create' '/* a' 'void *heap_create() {} */ char quote = '\''"'\'', *s = "\" heap_create";' \
        '#if 0' '#ifdef A' '#endif' 'void *heap_create() {}' '#endif' >work/notes.c
    runs functions
    lacks err buddy-check
}

test_utf_16_is_checked_or_named_in_one_line() {
    command -v iconv >/dev/null || skip "there is no iconv"
    tiny_heap heap.c wide
    saved_variants heap.c
    mkdir work
    for variant in utf16-le utf16-be utf16-bare; do
        cp variant-$variant work/heap.c
        runs wide
        same_files variant-$variant work/heap.c
    done
    printf x >>work/heap.c
    exits 2 buddy-check work
    same "$(cat err)" 'buddy-check: heap.c is in UTF-16LE, which iconv could not convert: save it as UTF-8'
}

test_a_folder_without_source_is_told_what_it_has() {
    mkdir work
    exits 2 buddy-check work
    same "$(cat err)" 'buddy-check: work is empty'
    : >work/report.pdf
    exits 2 buddy-check work
    same "$(cat err)" 'buddy-check: work has no C or C++ source, only files such as report.pdf'
    : >'work/PA 1.ZIP'
    exits 2 buddy-check work
    same "$(cat err)" 'buddy-check: work has no allocator, but it has the zip file PA 1.ZIP: unzip it first'
    exits 2 buddy-check 'work/PA 1.ZIP'
    same "$(cat err)" 'buddy-check: work/PA 1.ZIP is a zip file: unzip it first'
}

test_the_classes_of_other_years_are_built() {
    needs_cpp
    export CXXFLAGS='-include cstdio'
    tiny_class work/my_allocator.hpp work/my_allocator.cpp my_allocator.hpp MyAllocator Malloc Free bool
    runs Malloc
    lacks err buddy-check
    rm -r work
    tiny_class 'work/include/my_allocator (1).h' work/src/my_allocator-1.cpp my_allocator.h Allocator my_malloc my_free void
    runs my_malloc
    lacks err checked
}

run_tests
