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
        has out '^20 ok, 0 warnings, 0 failed'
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

run_tests
