/* Runs a script of "malloc NAME SIZE" and "free NAME", and prints the heap after each line. */
#include "text/command.h"
#include "text/lines.h"
#include "vmm.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void *blocks['z' - 'a' + 1];

/* Returns NULL, or what is wrong with the command's name. */
static const char *run_command(const Command *command) {
    const int name = tolower((unsigned char)command->name[0]);
    if (name < 'a' || name > 'z' || command->name[1] != '\0')
        return "is not a name: expected one letter from a to z";
    void **const block = &blocks[name - 'a'];
    if (command->verb == VERB_MALLOC) {
        if (*block)
            return "is in use";
        *block = mm_malloc(command->size);
        if (!*block)
            return "cannot be allocated: out of memory";
        printf("=== malloc %c %zu ===\n", name, command->size);
    } else {
        if (!*block)
            return "is not allocated";
        mm_free(*block);
        *block = NULL;
        printf("=== free %c ===\n", name);
    }
    mm_print();
    return NULL;
}

/* Returns NULL, or what is wrong with the reader's current line. */
static const char *run_script(LineReader *reader) {
    static Command command;
    LineStatus status = LINE_END;
    while (!ferror(stdout) && (status = line_read(reader)) == LINE_OK) {
        if (!command_parse(&command, reader->text, DIALECT_VMM))
            return command.problem;
        const char *const problem = command.verb == VERB_NONE ? NULL : run_command(&command);
        if (problem) {
            snprintf(command.problem, sizeof command.problem, "'%.40s' %s", command.name, problem);
            return command.problem;
        }
    }
    return status == LINE_OK || status == LINE_END ? NULL : line_problem(reader, status);
}

int main(int argc, char **argv) {
    static LineReader reader;
    const char *const path = argc == 2 && strcmp(argv[1], "-") != 0 ? argv[1] : NULL;
    if (argc > 2 || (path && path[0] == '-')) {
        fputs("usage: vmm [FILE], with lines 'malloc NAME SIZE' and 'free NAME'\n", stderr);
        return 2;
    }
    reader.file = path ? open(path, O_RDONLY) : STDIN_FILENO;
    if (reader.file < 0) {
        fprintf(stderr, "vmm: cannot open %s: %s\n", path, strerror(errno));
        return EXIT_FAILURE;
    }
    const char *const problem = run_script(&reader);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("vmm: cannot write the output");
        return EXIT_FAILURE;
    }
    if (problem)
        fprintf(stderr, "vmm: line %" PRIu64 ": %s\n", reader.number, problem);
    return problem ? EXIT_FAILURE : EXIT_SUCCESS;
}
