#!/bin/sh
# Fails each malloc, mmap, brk, read and write in turn. A program must then finish its work all the
# same, or else say why not and exit 1; and it must never spoil a good file.
. tests/check.sh

TRACE=$ROOT/examples/fragmented.trace

# judge WHAT: the run's status is in $status. A map is the old one or a whole new one.
judge() {
    case $status in
    0) [ ! -e m.svg ] || same "$(tail -n 1 m.svg)" '</svg>' ;;
    1) has err '^[a-z]+: .*(memory|cannot|No space|can be had|Input/output)' ;;
    *) fail "status $status when $1 failed" ;;
    esac
    [ ! -e m.svg ] || tail -n 1 m.svg | grep -Eqx 'old|</svg>' || fail "half a map when $1 failed"
    same "$(echo ./*.tmp)" './*.tmp'
    [ ! -e m.svg ] || echo old >m.svg
}

# each_malloc COMMAND...
each_malloc() {
    turn=0
    while [ $turn = 0 ] || grep -q failed injected; do
        turn=$((turn + 1)) status=0
        rm -f injected
        FAIL_AT=$turn LD_PRELOAD=./failing_malloc.so "$@" >out 2>err || status=$?
        judge "malloc $turn of $*"
        has injected ', 0 live'
    done
    holds "$turn > 2 && $status == 0"
}

# each_call SYSTEM_CALL HOW FIRST COMMAND...: from call FIRST on, which skips the loader's.
each_call() {
    call=$1 how=$2 turn=$3 failures=0
    shift 3
    while :; do
        status=0
        strace -o log -e trace="$call" -e inject="$call:$how:when=$turn" "$@" >out 2>err || status=$?
        grep -q INJECTED log || break
        judge "$call $turn of $*"
        turn=$((turn + 1)) failures=$((failures + status))
    done
    [ ! -e m.svg ] || echo old >m.svg
    holds "$status == 0"
}

# first_own SYSTEM_CALL COMMAND...: the number of the first call after the loader has finished.
first_own() {
    call=$1
    shift
    strace -o log "$@" >/dev/null 2>&1
    sed '/^prlimit64(0, RLIMIT_STACK/q' log | grep -c "^$call(" | awk '{ print $1 + 1 }'
}

test_memtest_survives_each_failed_malloc_and_leaks_nothing() {
    exits 0 cc -shared -fPIC -fno-builtin "$ROOT/tests/deep/failing_malloc.c" -o failing_malloc.so
    each_malloc memtest -n 2 -m 1:2 --allocator buddy,textbook --repeat 2 --free-lists
    each_malloc memtest --trace "$FIXTURES/recording-1.trace" --find-size -b 256
    # The system's laps repeat the same requests thousands of times, so these stop after a few.
    for turn in $(seq 60); do
        for job in '-n 2 -m 1' "--trace $FIXTURES/recording-1.trace"; do
            status=0
            # shellcheck disable=SC2086
            FAIL_AT=$turn LD_PRELOAD=./failing_malloc.so memtest $job --allocator system >out 2>err || status=$?
            judge "malloc $turn of $job"
            has injected '^failed, 0 live'
        done
    done
    each_malloc memtest --trace "$FIXTURES/sample.rep" --find-size
    echo old >m.svg
    each_malloc memtest --trace "$TRACE" -s 64K --map m.svg --steps
}

test_memtest_reports_each_failed_write_and_keeps_the_old_map() {
    each_call write error=ENOSPC 1 memtest -s 16M -n 1:2 -m 1:2 --csv
    holds "$failures == 4"
    echo old >m.svg
    for call in write rename; do
        each_call $call error=ENOSPC 1 memtest --trace "$TRACE" --map m.svg
        holds "$failures == $turn - 1 && $failures > 0"
    done
}

test_a_failed_read_is_no_end_of_file() {
    echo 'malloc a 1' >script
    for command in 'memtest --trace script' 'vmm script'; do
        # shellcheck disable=SC2086
        each_call read error=EIO "$(first_own read $command)" $command
        holds "$failures == 2"
    done
}

test_the_course_programs_report_each_failed_write_and_brk() {
    printf 'malloc a 100\nmalloc b 200000\n' >script
    for command in mymalloc 'vmm script'; do
        # shellcheck disable=SC2086
        each_call write error=ENOSPC 1 $command
        holds "$failures > 0"
        # The kernel refuses by returning a lower break than was asked for.
        # shellcheck disable=SC2086
        each_call brk retval=0 3 $command
        holds "$failures > 0"
    done
}

test_a_program_on_the_drop_in_survives_each_failed_mmap() {
    set -- -E LD_PRELOAD="$BUILD/libbuddymalloc.so" memtest --trace "$TRACE" --allocator buddy,system
    for when in '' +; do
        turn=$(first_own mmap "$@") injected=0
        while status=0 && { strace -o log -e inject="mmap:error=ENOMEM:when=$turn$when" "$@" >out 2>err || status=$?; } &&
            grep -q INJECTED log; do
            judge "mmap $turn$when"
            turn=$((turn + 1)) injected=$((injected + 1))
        done
        holds "$injected >= 2"
    done
}

test_the_recorder_reports_each_failed_write_and_leaves_a_trace_that_loads() {
    set -- -E LD_PRELOAD="$BUILD/libbuddymalloc.so" -E BUDDY_TRACE=t
    for turn in 1 2 3 4; do
        exits 0 strace -o log -P "$PWD/t" -e inject="write:error=ENOSPC:when=$turn" "$@" memtest -n 3 -m 4 --allocator system
        same "$(grep -c 'cannot write the trace t: No space' err)" 1
        exits 0 memtest --trace t -s 64M
    done
}

run_tests
