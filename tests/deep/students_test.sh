#!/bin/sh
# buddy-check on a C++ class, under both compilers: it says what went wrong, and where.
. tests/course/variants.sh

# class FAULT: tests/course/faulty_class.cpp with that fault, as a student's folder.
class() {
    mkdir -p work
    sed "s/FAULT == $1\\b/true/; s/FAULT == [A-Z_]*/false/" "$ROOT/tests/course/faulty_class.cpp" >work/BuddyAllocator.h
}

# only_failure FAULT CHECK WORDS: the place is the line with the fault's name.
only_failure() {
    class "$1"
    place=BuddyAllocator.h:$(line_of "$ROOT/tests/course/faulty_class.cpp" "FAULT == $1")
    for compilers in gcc:g++ clang:clang++; do
        export CC="${compilers%:*}" CXX="${compilers#*:}"
        exits 1 buddy-check work
        caught "$2" "at $place$3"
        same "$(failures)" 1
        repeats
    done
}

test_an_exception_is_quoted() {
    only_failure THROWS 'a full heap refuses' ': it threw an exception: no room left'
}

test_a_read_past_the_region_is_found() {
    only_failure LOOKS_BEYOND 'no access is out of bounds' ', which reads past the end of the 524288 bytes'
}

test_a_list_that_the_vector_lacks_is_found() {
    only_failure ONE_LIST_MORE '(a full heap refuses|a huge request is refused|no access is out of bounds)' ', which uses an element that its container does not have'
}

test_a_missing_return_is_no_fault_under_either_compiler() {
    class NONE
    sed -i 's/void give(/int give(/' work/BuddyAllocator.h
    for compilers in gcc:g++ clang:clang++; do
        exits 0 env CC="${compilers%:*}" CXX="${compilers#*:}" buddy-check work
        has err 'without its return'
        has out '^[0-9]+ ok, 0 warnings, 0 failed, 1 skipped$'
    done
}

test_all_else_works_without_a_sanitizer() {
    for compiler in gcc g++; do
        printf '%s\n' '#!/bin/sh' 'case "$*" in *sanitize*) exit 1 ;; esac' "exec $compiler \"\$@\"" >"plain-$compiler"
        chmod +x "plain-$compiler"
    done
    class THROWS
    exits 1 env CC="$PWD/plain-gcc" CXX="$PWD/plain-g++" buddy-check work
    caught 'a full heap refuses' 'at BuddyAllocator.h:[0-9]+: it threw an exception: no room left'
    has out '^skip  no access is out of bounds: it has no build with AddressSanitizer'
}

test_a_class_that_only_a_typedef_names_is_built_as_the_course_names_it() {
    class NONE
    sed -i 's/BuddyAllocator/Heap/; s/void free(const char \*block) {/void free(unsigned char *given) { char *block = (char *)given;/' \
        work/BuddyAllocator.h
    echo 'typedef Heap BuddyAllocator;' >>work/BuddyAllocator.h
    exits 0 buddy-check work --calls 'malloc a 1; free a'
    has out '^ok +the calls'
}

test_no_compiler_leaves_the_teachers_paths_in_saved_findings() {
    class NONE
    mkdir -p 'secret place/asserts' 'secret place/unlinked' 'secret place/unfit'
    sed 's/^    char \*alloc(int size) {/& assert(size < 0);/; 1s/.*/#include <cassert>/' work/BuddyAllocator.h \
        >'secret place/asserts/BuddyAllocator.h'
    sed 's/^    char \*alloc(int size) {/& void missing(); missing();/' work/BuddyAllocator.h >'secret place/unlinked/BuddyAllocator.h'
    sed 's/void free(/void release(/' work/BuddyAllocator.h >'secret place/unfit/BuddyAllocator.h'
    for compilers in gcc:g++ clang:clang++; do
        exits 1 env CC="${compilers%:*}" CXX="${compilers#*:}" buddy-check --save marks "$PWD/secret place"/*/
        cat marks/* >saved
        has saved 'size < 0'
        has saved 'undefined reference to .missing'
        has saved '^class_adapter.cpp:.*error.*free'
        lacks saved "secret|$ROOT|/tmp"
    done
}

run_tests
