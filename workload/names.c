#include "workload/names.h"

#include "workload/array.h"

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

/* Keeps only the names that have a value, so the table stays small enough for the cache. It ends
 * up at most half full, so the next rebuild is as far off as this one is long. */
static bool rebuild(Names *names) {
    Names rebuilt = *names;
    rebuilt.count = 0;
    for (size_t i = 0; i < names->capacity; i++)
        rebuilt.count += names->entries[i].value != 0;
    for (rebuilt.capacity = 64; rebuilt.capacity / 2 < rebuilt.count;)
        rebuilt.capacity *= 2;
    rebuilt.entries = calloc(rebuilt.capacity, sizeof *rebuilt.entries);
    if (!rebuilt.entries)
        return false;
    for (size_t i = 0; i < names->capacity; i++) {
        const Name entry = names->entries[i];
        if (entry.value != 0)
            *probe(&rebuilt, entry.hash, names->text + entry.spelling) = entry;
    }
    free(names->entries);
    *names = rebuilt;
    return true;
}

Name *names_entry(Names *names, const char *spelling) {
    if (names->count >= names->capacity / 4 * 3 && !rebuild(names))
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
