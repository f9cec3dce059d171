/* The log, through a writer of our own. Prints "done", or the check that failed.
 * NOLINTBEGIN(clang-analyzer-unix.Malloc): the misuse is the point. */
#include "platform.h"

#include <malloc.h>
#include <stdarg.h>

static char written[4096];
static size_t written_length, room = SIZE_MAX;
static bool does_writer_allocate;

size_t buddy_heap_log_write(const char *text, size_t length) {
    CHECK(lock_depth == 1 && length > 0);
    if (does_writer_allocate)
        free(malloc(5));
    const size_t taken = length < room ? length : room;
    CHECK(written_length + taken < sizeof written);
    memcpy(written + written_length, text, taken);
    written[written_length += taken] = '\0';
    return taken;
}

static bool has_written(const char *format, ...) {
    char expected[512];
    va_list values;
    va_start(values, format);
    vsnprintf(expected, sizeof expected, format, values); /* NOLINT(clang-analyzer-valist.*) */
    va_end(values);
    const bool is_same = strcmp(written, expected) == 0;
    written[written_length = 0] = '\0';
    return is_same;
}

static void restart_numbers(void) {
    extern size_t buddy_heap_log_lines;
    buddy_heap_log_lines = 0;
    written[written_length = 0] = '\0';
}

static void each_call_is_one_numbered_line(void) {
    void *const block = calloc(10, 10);
    CHECK(has_written("@heap malloc %p 100 #1\n", block));
    CHECK(!malloc(100000) && has_written("@heap # refused: malloc 0x0 100000 #2\n"));
    free(NULL);
    free(block);
    free(block);
    CHECK(has_written("@heap free %p #3\n@heap # refused: free %p #4\n", block, block));
#ifndef ON_FREERTOS
    void *const first = realloc(NULL, 16), *const fence = memalign(32, 64);
    CHECK(has_written("@heap malloc %p 16 #5\n@heap aligned_alloc %p 32 64 #6\n", first, fence));
    void *const moved = realloc(first, 1000);
    CHECK(has_written("@heap realloc %p 1000 %p #7\n", first, moved));
    CHECK(realloc(moved, 10) == moved && has_written("@heap realloc %p 10 #8\n", moved));
    CHECK(!realloc(moved, 100000) && has_written("@heap # refused: realloc %p 100000 #9\n", moved));
    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI) */
    CHECK(!realloc(moved, 0) && has_written("@heap free %p #10\n", moved));
#endif
}

static void lines_wait_until_the_writer_takes_them(void) {
    restart_numbers();
    room = 3;
    void *const block = malloc(1);
    room = 0;
    free(block);
    room = SIZE_MAX;
    CHECK(malloc(2) == block);
    CHECK(has_written("@heap malloc %p 1 #1\n@heap free %p #2\n@heap malloc %p 2 #3\n", block,
                      block, block));
}

static void lines_that_find_no_room_leave_a_gap(void) {
    restart_numbers();
    room = 0;
    for (int i = 0; i < 50; i++)
        free(malloc(1));
    room = SIZE_MAX;
    CHECK(malloc(1) && strstr(written, " #30\n") && !strstr(written, " #100\n"));
    CHECK(strstr(written, " 1 #101\n"));
}

static void the_calls_of_a_writer_are_logged_later(void) {
    restart_numbers();
    does_writer_allocate = true;
    void *const block = malloc(1000);
    does_writer_allocate = false;
    free(block);
    const char *const own = strstr(written, " 5 #2\n@heap free ");
    CHECK(own && strstr(written, " 1000 #1\n") < own && strstr(own, " #4\n"));
}

int main(void) {
    each_call_is_one_numbered_line();
    lines_wait_until_the_writer_takes_them();
    lines_that_find_no_room_leave_a_gap();
    the_calls_of_a_writer_are_logged_later();
    puts("done");
    return 0;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */
