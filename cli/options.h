/* memtest's command line. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "backends/under_test.h"

enum { MAX_REPEAT = 1000, MAX_ALLOCATORS = 16 };

extern const char *const touch_names[];

typedef struct {
    bool given;
    uint32_t first, last;
} Range;

typedef struct {
    const char *program; /* as it was called */
    Setup setup;         /* as asked for; its backend is unused */
    bool basic_block_size_given;
    const Backend *backends[MAX_ALLOCATORS];
    size_t backend_count;
    Range n, m;
    const char *trace_path;
    const char *calls;
    const char *map_path, *plot_path;
    uint64_t seed;
    size_t repeat;
    Touch touch;
    bool check, csv, free_lists, find_size, steps;
    bool answered; /* --help or --version has been printed, and that is all */
} Options;

/* Reads main's arguments, once. Says what is wrong, if anything is. */
Outcome options_parse(Options *options, int count, char *const *words);

/* The setup for the allocator at `position` in the list: as it was asked for, and as that allocator
 * will take it. */
Setup options_setup_asked(const Options *options, size_t position);
Setup options_setup(const Options *options, size_t position);

/* Says so if A(n, m) would recurse past the limit. */
Outcome check_depth(uint32_t n, uint32_t m);

#endif
