#!/bin/sh
# The ways to get the library: make install, CMake, and the tarball. The last two take HEAD.
. tests/check.sh

write_programs() {
    readme_example >main.c
    cp "$ROOT/examples/memory_resource.cpp" main.cpp
}

programs_work() {
    same "$("$1/from_c")" "1024 bytes"
    same "$("$1/from_cpp")" "1000 letters take 1024 bytes"
}

project() { exits 0 make -s -C "$ROOT" BUILD="$BUILD" "$@"; }

test_c_and_cpp_build_against_the_installed_files() {
    project install PREFIX="$PWD/prefix"
    write_programs
    flags=$(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs buddy)
    # shellcheck disable=SC2086
    cc main.c $flags -o from_c && c++ -std=c++17 main.cpp $flags -o from_cpp
    export LD_LIBRARY_PATH="$PWD/prefix/lib"
    programs_work .
    exits 0 ldd from_c
    has out "libbuddy.so.1 => $PWD/prefix"
    exits 0 cc -Iprefix/include main.c prefix/lib/libbuddy.a
    exits 0 env LD_PRELOAD=libbuddymalloc.so prefix/bin/memtest -n 1 -m 1 --allocator system
    is_empty err
}

test_the_library_exports_the_header_and_the_man_page_describes_it() {
    functions() { grep -Eo 'buddy_[a-z_]+ ?\(' | tr -d ' (' | sort -u; }
    functions <"$ROOT/buddy_allocator.h" >declared
    nm -D --defined-only "$BUILD/libbuddy.so" | awk '{ print $3 }' | sort >exported
    functions <"$ROOT/docs/man/buddy.3" >documented
    same_files declared exported
    same_files declared documented
    exits 0 groff -man -ww -z "$ROOT/docs/man/buddy.3" "$ROOT/docs/man/memtest.1"
    is_empty err
}

test_destdir_stages_and_uninstall_removes_every_file() {
    project install DESTDIR="$PWD/a stage" PREFIX=/usr
    has 'a stage/usr/lib/pkgconfig/buddy.pc' '^prefix=/usr$'
    same "$(find 'a stage' ! -type d | wc -l)" 10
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
END
    exits 0 cmake -B built
    exits 0 cmake --build built
    programs_work built
}

test_the_tarball_builds_on_the_drop_in_malloc_and_passes_its_tests() {
    exits 0 make -s -C "$ROOT" BUILD="$PWD" dist
    tar xzf buddy-*.tar.gz
    exits 0 env LD_PRELOAD="$BUILD/libbuddymalloc.so" make -s -C buddy-*/ BUILD=build
    is_empty err
    exits 0 make -s -C buddy-*/ BUILD=build test
    has out ' passed, 0 failed$'
}

run_tests
