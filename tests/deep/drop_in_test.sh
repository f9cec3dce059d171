#!/bin/sh
# The drop-in malloc under ThreadSanitizer, and under other people's programs.
. tests/check.sh

preloaded() { env LD_PRELOAD="$BUILD/libbuddymalloc.so" "$@"; }

test_thread_sanitizer_finds_no_race() {
    # Under other names, so that the sanitizer's own malloc stays in place beside it.
    renames=$(nm -D --defined-only "$BUILD/libbuddymalloc.so" | awk '{ print "-D" $3 "=our_" $3 }')
    # shellcheck disable=SC2086
    exits 0 clang -std=c11 -D_GNU_SOURCE -I"$ROOT" -O1 -g -fsanitize=thread -fno-builtin $renames \
        "$ROOT"/malloc/*.c "$ROOT/buddy_allocator.c" "$ROOT/ackerman.c" "$ROOT/tests/check.c" \
        "$ROOT/tests/malloc/threads_test.c" -o stress
    exits 0 setarch -R ./stress stress_
    has out '^ok stress'
    is_empty err
}

test_git_clones_and_repacks() {
    exits 0 preloaded git clone -q --no-local "$ROOT" clone
    exits 0 preloaded git -C clone repack -adfq --threads=4
    exits 0 preloaded git -C clone fsck --strict
    same "$(git -C clone rev-parse HEAD)" "$(git -C "$ROOT" rev-parse HEAD)"
}

test_stress_ng_verifies_its_blocks() {
    exits 0 preloaded stress-ng --malloc 2 --malloc-pthreads 3 --malloc-max 2048 --verify --timeout 3
    cat out err >log
    has log ' successful run'
    lacks log 'buddy malloc|fail'
}

test_a_set_uid_program_records_nothing() {
    [ "$(id -u)" = 0 ] || skip "only root can give a program away"
    chmod 777 .
    cp "$BUILD/libbuddymalloc.so" .
    exits 0 cc "$BUILD/objects/tests/malloc/subject.o" -L. -lbuddymalloc -Wl,-rpath,"$PWD" -pthread -o program
    cp "$(command -v id)" .
    exits 0 env BUDDY_TRACE=plain ./program
    has plain ' 1111$'
    chown 65534 program id && chmod u+s program id
    [ "$(./id -u)" = 65534 ] || skip "set-uid has no effect here"
    exits 0 env BUDDY_TRACE=privileged ./program
    same "$(echo privileged*)" 'privileged*'
}

run_tests
