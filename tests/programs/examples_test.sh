#!/bin/sh
# The examples, the README's code, and the headers from C++.
. tests/check.sh

compile_cpp() {
    command -v "${CXX:-c++}" >/dev/null || skip "there is no C++ compiler"
    # shellcheck disable=SC2086
    exits 0 "${CXX:-c++}" -std=c++17 -Wall -Wextra -Wpedantic -Werror -I"$ROOT" "$@" ${LDFLAGS-} -o program
}

needs_smalloc() { [ -f "$BUILD/libsmalloc.a" ] || skip "this needs glibc"; }

test_the_static_buffer_example_reports_its_double_free() {
    exits 0 "$BUILD/examples/static_buffer"
    same "$(xargs <out)" "1500 bytes take 2048 heap: already free"
}

test_the_gpu_example_places_by_offset() {
    exits 0 "$BUILD/examples/gpu_heap"
    same "$(cat out)" "texture at 0, render target at 8388608"
}

test_processes_share_one_image_though_one_is_killed() {
    needs_linux
    exits 0 "$BUILD/examples/shared_memory"
    same "$(xargs <out)" "recovered from a dead process the messages add up to 1001000"
}

test_a_heap_in_a_file_grows_is_reopened_and_is_trimmed() {
    exits 0 "$BUILD/examples/growing_file"
    same "$(xargs <out)" "new: 4095 KiB grown: 9215 KiB reopened: record 99 trimmed: 4585 KiB, record 9"
}

test_the_memory_resource_example_serves_a_container_and_a_pool() {
    echo '#include <memory_resource>' >probe.cpp
    "${CXX:-c++}" -std=c++17 -E probe.cpp >/dev/null 2>&1 || skip "there is no std::pmr"
    compile_cpp "$ROOT/examples/memory_resource.cpp" "$BUILD/libbuddy.a"
    exits 0 ./program
    same "$(xargs <out)" "1000 letters take 1024 bytes a pool on top serves 14 sizes"
}

test_smalloc_works_from_cpp() {
    needs_smalloc
    printf '#include "classic/smalloc.h"\nint main() { return smalloc(1) && _num_meta_data_bytes() ? 0 : 1; }\n' >main.cpp
    for library in libsmalloc.a libsmalloc_first_fit.a; do
        compile_cpp main.cpp "$BUILD/$library"
        exits 0 ./program
    done
}

test_the_readme_example_needs_only_the_two_files() {
    cp "$ROOT/buddy_allocator.c" "$ROOT/buddy_allocator.h" .
    readme_example >main.c
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 main.c buddy_allocator.c -o program
    exits 0 ./program
    same "$(cat out)" "1024 bytes"
}

test_the_ackermann_header_links_from_its_one_file_in_c_and_cpp() {
    cat >main.c <<'END'
#include "ackerman.h"
int main(void) {
    unsigned char block[9];
    uint64_t state = 1;
    Heap heap = {0, 0, 0, 0, 0};
    workload_fill(TOUCH_FULL, block, 9, (unsigned char)workload_random(&state));
    return heap.context || !workload_is_intact(TOUCH_FULL, block, 9, block[0]) || ackerman_cycles(1, 1) != 4;
}
END
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 -I"$ROOT" main.c "$ROOT/ackerman.c" -o program
    exits 0 ./program
    cp main.c main.cpp
    compile_cpp main.cpp "$BUILD/objects/ackerman.o"
    exits 0 ./program
}

test_the_zones_example_falls_back_to_the_slow_bank() {
    exits 0 "$BUILD/examples/two_banks"
    same "$(cat out)" "at the peak: 6144 bytes internal, 4096 external"
}

test_the_first_line_of_each_example_compiles_it() {
    needs_linux
    { command -v cc && command -v c++; } >/dev/null || skip "there is no cc, or no c++"
    cp -R "$ROOT/examples" "$ROOT/zones" "$ROOT"/buddy_allocator.[ch] .
    for example in examples/*.c examples/*.cpp; do
        exits 0 sh -c "$(sed -n '1s|^/[*/] ||p' "$example")"
        is_empty err
        program=$(basename "$example" .c)
        [ -f "$program" ] || program=a.out
        exits 0 "./$program"
    done
}

test_a_courses_tests_link_with_smalloc_as_the_manual_says() {
    needs_smalloc
    printf '#include <cstddef>\nvoid *smalloc(size_t size);\nint main() { return !smalloc(1); }\n' >tests.cpp
    compile_cpp -include classic/smalloc.h tests.cpp "$BUILD/libsmalloc.a"
    exits 0 ./program
}

test_a_test_is_picked_by_its_printed_name_and_no_match_is_a_failure() {
    exits 0 workload_test
    name=$(sed -n '1s/^ok //p' out)
    exits 0 workload_test "$name"
    same "$(cat out)" "ok $name"
    exits 1 workload_test 'no such name'
    exits 0 sh -c "cd '$ROOT' && sh tests/programs/examples_test.sh 'the gpu example'"
    same "$(cat out)" "ok the gpu example places by offset"
    exits 1 sh -c "cd '$ROOT' && sh tests/programs/examples_test.sh 'no such name'"
}

run_tests
