#!/bin/sh
# vmm and mymalloc, as a user runs them.
. tests/check.sh

write_script() {
    printf '%s\n' 'malloc x 64' 'free x' 'malloc y 39' 'malloc x 5' >script
    cat >expected <<'END'
=== malloc x 64 ===
Block 01: [OCCP] size = 64 bytes
=== free x ===
Block 01: [FREE] size = 64 bytes
=== malloc y 39 ===
Block 01: [OCCP] size = 39 bytes
Block 02: [FREE] size = 0 bytes
=== malloc x 5 ===
Block 01: [OCCP] size = 39 bytes
Block 02: [FREE] size = 0 bytes
Block 03: [OCCP] size = 5 bytes
END
}

test_mymalloc_prints_the_offsets_of_the_course() {
    exits 0 mymalloc
    same "$(tr '\n' / <out)" 0x4/0x14/0x24/0x34/0x44/0x54/0x64/0x74/0x4/0x44/
}

test_vmm_reads_standard_input_or_a_file_however_it_was_saved() {
    write_script
    exits 0 vmm <script
    same_files out expected
    saved_variants script
    for variant in variant-*; do
        exits 0 vmm "$variant"
        cmp -s out expected || fail "$variant"
    done
}

test_a_vmm_script_may_have_any_length() {
    awk 'BEGIN { for (i = 0; i < 20000; i++) print "malloc q 7\nfree q" }' >script
    exits 0 vmm script
    same "$(lines <out)" 80000
}

test_a_bad_vmm_line_gets_its_number_and_cause() {
    while IFS='|' read -r text cause; do
        # shellcheck disable=SC2059
        printf "malloc a 1\n$text\n" >script
        exits 1 vmm script
        has err "line 2: $cause"
    done <<'CASES'
realloc a 2|unknown verb 'realloc'
malloc b 12x|bad size '12x'
malloc b -1|bad size
malloc b|the size is missing
malloc b 9000000000000000000|'b' cannot be allocated
malloc bb 1|'bb' is not a name
malloc 1 1|'1' is not a name
malloc a 1|'a' is in use
free b|'b' is not allocated
malloc b %05000d|the line is longer
CASES
    exits 1 vmm missing
    has err 'cannot open missing'
    exits 2 vmm one two
}

test_the_course_allocators_call_no_libc_allocator() {
    command -v nm >/dev/null || skip "there is no nm"
    nm -u "$BUILD"/objects/classic/[msv]*.o "$BUILD"/objects/text/lines.o "$BUILD"/objects/text/command.o >symbols
    has symbols sbrk
    lacks symbols ' (malloc|calloc|realloc|free|strdup|getline)$'
}

run_tests
