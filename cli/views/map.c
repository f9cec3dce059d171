#include "cli/views/map.h"

#include "cli/views/svg.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each of these returns 0, or an errno. */

static int draw_and_close(FILE *out, const Picture *picture) {
    if (!out)
        return errno;
    svg_draw(out, picture);
    const int error = fflush(out) != 0 || ferror(out) ? errno : 0;
    return fclose(out) != 0 && error == 0 ? errno : error;
}

static int replace_file(const char *path, const struct stat *old, const Picture *picture) {
    char draft[PATH_MAX + 32];
    if (snprintf(draft, sizeof draft, "%s.%ld.tmp", path, (long)getpid()) >= (int)sizeof draft)
        return ENAMETOOLONG;
    FILE *const out = fopen(draft, "wx");
    if (!out)
        return errno;
    if (old)
        fchmod(fileno(out), old->st_mode & 0777);
    int error = draw_and_close(out, picture);
    if (error == 0 && rename(draft, path) != 0)
        error = errno;
    if (error != 0)
        unlink(draft);
    return error;
}

static int save(const char *path, const Picture *picture) {
    struct stat old;
    char target[PATH_MAX];
    if (stat(path, &old) != 0)
        return replace_file(path, NULL, picture);
    if (!S_ISREG(old.st_mode)) /* a pipe or a device is written, never replaced */
        return draw_and_close(fopen(path, "w"), picture);
    return realpath(path, target) ? replace_file(target, &old, picture) : errno;
}

Outcome map_save(const char *path, const Job *job, const Measurement *measurement) {
    Picture *const picture = calloc(1, sizeof *picture);
    if (!picture)
        return fail(OUTCOME_FAILED, "--map: out of memory");
    const Outcome outcome = picture_take(picture, job, measurement);
    const int error = outcome == OUTCOME_OK ? save(path, picture) : 0;
    free(picture);
    return error != 0 ? fail(OUTCOME_FAILED, "cannot write %s: %s", path, strerror(error))
                      : outcome;
}
