#!/bin/sh
# The ways to get the library: make install, CMake, and the tarball. The last two take HEAD.
. tests/check.sh

write_programs() {
    readme_example >main.c
    cp "$ROOT/examples/memory_resource.cpp" main.cpp
}

programs_work() {
    same "$("$1/from_c")" "1024 bytes"
    same "$("$1/from_cpp" | xargs)" "1000 letters take 1024 bytes a pool on top serves 14 sizes"
}

project() { exits 0 make -s -C "$ROOT" BUILD="$BUILD" "$@"; }

test_c_and_cpp_build_against_the_installed_files() {
    project install PREFIX="$PWD/prefix"
    write_programs
    flags=$(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs buddy)
    # shellcheck disable=SC2086
    cc main.c $flags -o from_c && c++ -std=c++17 main.cpp $flags -o from_cpp
    programs_work .
    exits 0 ldd from_c
    has out "libbuddy.so.1 => $PWD/prefix"
    exits 0 cc -Iprefix/include main.c prefix/lib/libbuddy.a
    exits 0 env LD_PRELOAD="$PWD/prefix/lib/libbuddymalloc.so" prefix/bin/memtest -n 1 -m 1 --allocator system
    is_empty err
}

test_the_installed_buddy_check_needs_nothing_from_the_source_tree() {
    project install PREFIX="$PWD/prefix"
    mv prefix moved
    cp -R "$ROOT/course/first_try" work
    exits 1 moved/bin/buddy-check work
    has out '^FAIL  buddies merge'
    has out '^ok    no access is out of bounds'
    mkdir -p other/include
    cp "$ROOT/tests/course/faulty_class.cpp" 'other/include/BuddyAllocator (1).h'
    exits 1 moved/bin/buddy-check --csv work other
    same "$(column result)" 'fail pass'
    has moved/share/man/man1/buddy-check.1 '^.TH BUDDY-CHECK 1'
}

test_the_library_exports_the_header_and_the_man_page_describes_it() {
    functions() { grep -Eo 'buddy_[a-z_]+ ?\(' | tr -d ' (' | sort -u; }
    cat "$ROOT/buddy_allocator.h" "$ROOT/zones/buddy_zones.h" | functions >declared
    nm -D --defined-only "$BUILD/libbuddy.so" | awk '{ print $3 }' | sort >exported
    functions <"$ROOT/docs/man/buddy.3" >documented
    same_files declared exported
    same_files declared documented
    exits 0 groff -man -ww -z "$ROOT/docs/man/buddy.3" "$ROOT"/docs/man/*.1
    is_empty err
}

test_destdir_stages_and_uninstall_removes_every_file() {
    project install DESTDIR="$PWD/a stage" PREFIX=/usr
    has 'a stage/usr/lib/pkgconfig/buddy.pc' '^prefix=/usr$'
    lacks 'a stage/usr/lib/pkgconfig/buddy.pc' rpath
    same "$(ls 'a stage/usr/share/buddy')" "$({ ls "$ROOT/checker/adapters" && echo memtest_heap.h; } | sort)"
    same "$(find 'a stage' ! -type d ! -path '*/share/buddy/*' | lines)" 16
    project uninstall DESTDIR="$PWD/a stage" PREFIX=/usr
    same "$(find 'a stage' ! -type d)" ""
}

test_cmake_fetches_buddy_from_git() {
    write_programs
    git clone -q --bare "$ROOT" buddy.git
    cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.14)
project(user C CXX)
set(CMAKE_CXX_STANDARD 17)
include(FetchContent)
FetchContent_Declare(buddy GIT_REPOSITORY file://$PWD/buddy.git GIT_TAG $(git -C "$ROOT" rev-parse HEAD))
FetchContent_MakeAvailable(buddy)
add_executable(from_c main.c)
add_executable(from_cpp main.cpp)
target_link_libraries(from_c buddy::buddy)
target_link_libraries(from_cpp buddy::buddy)
add_library(own STATIC own.c)
target_link_libraries(own PUBLIC buddy::buddy)
install(TARGETS own EXPORT own)
install(EXPORT own DESTINATION lib/cmake/own)
END
    printf '#if __has_include("tests/check.h") || __has_include("ackerman.h")\n#error\n#endif\n' >own.c
    echo '#include "buddy_zones.h"' >>own.c
    exits 0 cmake -B built
    exits 0 cmake --build built
    programs_work built
    exits 0 cmake --install built --prefix prefix
    has prefix/lib/cmake/own/own.cmake buddy::buddy
    same "$(find prefix -name '*buddy*')" ""
    exits 0 cmake --install built --prefix prefix --component buddy
    has prefix/include/buddy_allocator.h BUDDY_VERSION
}

test_find_package_finds_what_cmake_or_make_has_installed() {
    exits 0 cmake -S "$ROOT" -B library
    exits 0 cmake --build library
    exits 0 cmake --install library --prefix prefix
    same "$(echo prefix/include/*)" "prefix/include/buddy_allocator.h prefix/include/buddy_zones.h"
    cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.14)
project(user C)
find_package(buddy 1.1 REQUIRED)
add_executable(two_banks "$ROOT/examples/two_banks.c")
target_link_libraries(two_banks buddy::buddy)
END
    project install PREFIX="$PWD/by make"
    for prefix in prefix 'by make'; do
        exits 0 cmake -B "built/$prefix" -DCMAKE_PREFIX_PATH="$PWD/$prefix"
        exits 0 cmake --build "built/$prefix"
        exits 0 "built/$prefix/two_banks"
    done
    sed -i 's/buddy 1.1/buddy 1.99/' CMakeLists.txt
    exits 1 cmake -B built/newer -DCMAKE_PREFIX_PATH="$PWD/by make"
}

test_a_tilde_that_the_shell_left_alone_is_the_home_folder() {
    tilde='~'
    project install HOME="$PWD/home" PREFIX="$tilde/.local"
    has home/.local/lib/pkgconfig/buddy.pc "^prefix=$PWD/home/.local$"
    project uninstall HOME="$PWD/home" PREFIX="$tilde/.local"
    same "$(find home ! -type d)" ""
    exits 2 make -s -C "$ROOT" BUILD="$BUILD" install PREFIX="${tilde}someone/x"
    has err 'without the ~'
    [ ! -e "$ROOT/$tilde" ] || fail "there is a folder named ~"
}

test_a_program_built_for_release_1_0_runs_on_this_library() {
    git -C "$ROOT" show 4c09ce1:buddy_allocator.h >buddy_allocator.h || skip "the history is not here"
    cp "$ROOT/examples/static_buffer.c" .
    printf '#include "buddy_allocator.h"\nchar sizes[sizeof(BuddyAllocator) * 1000000 + sizeof(BuddyOptions) * 1000 + sizeof(BuddyStats)];\n' >sizes.c
    exits 0 cc static_buffer.c -L"$BUILD" -lbuddy -o old
    exits 0 env LD_LIBRARY_PATH="$BUILD" ./old
    has out '^1500 bytes take 2048'
    exits 0 cc -S sizes.c -o old.s
    rm buddy_allocator.h
    exits 0 cc -S -I"$ROOT" sizes.c -o new.s
    same_files old.s new.s
}

test_the_tarball_builds_on_the_drop_in_malloc_and_passes_the_allocators_tests() {
    exits 0 make -s -C "$ROOT" BUILD="$PWD" dist
    tar xzf buddy-*.tar.gz
    exits 0 env LD_PRELOAD="$BUILD/libbuddymalloc.so" make -s -C buddy-*/ BUILD=build
    is_empty err
    exits 0 make -s -C buddy-*/ BUILD=build test-allocator
    has out ' passed, 0 failed$'
}

run_tests
