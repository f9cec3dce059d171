#include "trace/names.h"

#include "trace/array.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

/* FNV-1a, folded so that the low bits depend on every character. */
static uint32_t hash_of(const char *spelling) {
    uint64_t hash = 0xCBF29CE484222325U;
    for (; *spelling != '\0'; spelling++)
        hash = (hash ^ (uint64_t)tolower((unsigned char)*spelling)) * 0x100000001B3U;
    return (uint32_t)(hash ^ hash >> 32);
}

/* The entry with this spelling, or the empty one where it belongs. */
static Name *probe(const Names *names, uint32_t hash, const char *spelling) {
    for (size_t place = hash;; place++) {
        Name *const entry = &names->entries[place & (names->capacity - 1)];
        if (entry->spelling == 0 ||
            (entry->hash == hash && strcasecmp(names->text + entry->spelling, spelling) == 0))
            return entry;
    }
}

static bool grow(Names *names) {
    Names grown = *names;
    grown.capacity = names->capacity == 0 ? 64 : 2 * names->capacity;
    grown.entries = calloc(grown.capacity, sizeof *grown.entries);
    if (!grown.entries)
        return false;
    for (size_t i = 0; i < names->capacity; i++) {
        const Name entry = names->entries[i];
        if (entry.spelling != 0)
            *probe(&grown, entry.hash, names->text + entry.spelling) = entry;
    }
    free(names->entries);
    *names = grown;
    return true;
}

Name *names_entry(Names *names, const char *spelling) {
    if (names->count >= names->capacity / 4 * 3 && !grow(names))
        return NULL;
    const uint32_t hash = hash_of(spelling);
    Name *const entry = probe(names, hash, spelling);
    if (entry->spelling != 0)
        return entry;

    const size_t start = names->text_size + 1; /* past the last terminator, and never 0 */
    const size_t length = strlen(spelling);
    char *const text = array_with_room(names->text, &names->text_capacity, start + length + 1, 1);
    if (!text)
        return NULL;
    memcpy(text + start, spelling, length + 1);
    names->text = text;
    names->text_size = start + length;
    names->count++;
    *entry = (Name){start, hash, 0};
    return entry;
}
