#include "cli/views/svg.h"

#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The length of the character at `text`, or 0 if it is not UTF-8 that XML allows. */
static size_t character_length(const unsigned char *text) {
    static const uint32_t least[] = {0, ' ', 0x80, 0x800, 0x10000};
    if (*text >= 0xF8 || (*text & 0xC0) == 0x80)
        return 0;
    const size_t length = *text < 0x80 ? 1 : *text < 0xE0 ? 2 : *text < 0xF0 ? 3 : 4;
    uint32_t code = length == 1 ? *text : *text & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3FU);
    }
    const bool allowed = code < 0xD800 || (code >= 0xE000 && code < 0xFFFE) || code >= 0x10000;
    return allowed && code >= least[length] && code <= 0x10FFFF ? length : 0;
}

void svg_text(FILE *out, const char *text, size_t most) {
    for (; *text != '\0' && most > 0; most--) {
        const size_t length = character_length((const unsigned char *)text);
        if (length == 0)
            fputs("&#xFFFD;", out);
        else if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
    if (*text != '\0')
        fputs("&#x2026;", out);
}

void svg_open_text(FILE *out, double x, double y, const char *attributes) {
    fprintf(out, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
}

void svg_label(FILE *out, double x, double y, const char *attributes, const char *text) {
    svg_open_text(out, x, y, attributes);
    fprintf(out, "%s</text>\n", text);
}

void svg_rectangle(FILE *out, double x, double y, double width, double height, const char *fill,
                   const char *attributes) {
    fprintf(out, "<rect x='%.5g' y='%.5g' width='%.5g' height='%.4g' fill='%s'%s/>\n", x, y, width,
            height, fill, attributes);
}

/* Each of these returns 0, or an errno. */

static int draw_and_close(FILE *out, const Drawing *drawing) {
    if (!out)
        return errno;
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='12'>\n<title>%s",
            SVG_WIDTH, drawing->height, SVG_WIDTH, drawing->height, drawing->title);
    svg_text(out, drawing->subject, SIZE_MAX);
    fputs("</title>\n", out);
    svg_rectangle(out, 0, 0, SVG_WIDTH, drawing->height, "#fff", "");
    drawing->draw(out, drawing->data);
    fputs("</svg>\n", out);
    const int error = fflush(out) != 0 || ferror(out) ? errno : 0;
    return fclose(out) != 0 && error == 0 ? errno : error;
}

static int replace_file(const char *path, const struct stat *old, const Drawing *drawing) {
    char draft[PATH_MAX + 32];
    if (snprintf(draft, sizeof draft, "%s.%ld.tmp", path, (long)getpid()) >= (int)sizeof draft)
        return ENAMETOOLONG;
    FILE *const out = fopen(draft, "wx");
    if (!out)
        return errno;
    if (old)
        fchmod(fileno(out), old->st_mode & 0777);
    int error = draw_and_close(out, drawing);
    if (error == 0 && rename(draft, path) != 0)
        error = errno;
    if (error != 0)
        unlink(draft);
    return error;
}

static int save(const char *path, const Drawing *drawing) {
    struct stat old;
    char target[PATH_MAX];
    if (stat(path, &old) != 0)
        return replace_file(path, NULL, drawing);
    if (!S_ISREG(old.st_mode)) /* a pipe or a device is written, never replaced */
        return draw_and_close(fopen(path, "w"), drawing);
    return realpath(path, target) ? replace_file(target, &old, drawing) : errno;
}

static Outcome outcome_of(const char *path, int error) {
    return error == 0 ? OUTCOME_OK
                      : fail(OUTCOME_FAILED, "cannot write %s: %s", path, strerror(error));
}

Outcome svg_save(const char *path, const Drawing *drawing) {
    return outcome_of(path, save(path, drawing));
}

Outcome svg_check_path(const char *path) {
    struct stat old;
    if (stat(path, &old) == 0 && !S_ISREG(old.st_mode))
        return outcome_of(path, S_ISDIR(old.st_mode) ? EISDIR : 0);
    const char *const slash = strrchr(path, '/');
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash - path) + 1 : 0, path);
    return outcome_of(path, access(folder, W_OK) == 0 ? 0 : errno);
}
