#include "malloc/table.h"

static size_t home_of(const Table *table, const void *address) {
    return (size_t)((uintptr_t)address * UINT64_C(0x9E3779B97F4A7C15) >> 32) &
           (table->capacity - 1);
}

/* Where the address is, or the empty entry where it belongs. */
static size_t place_of(const Table *table, const void *address) {
    size_t place = home_of(table, address);
    while (table->entries[place].address && table->entries[place].address != address)
        place = (place + 1) & (table->capacity - 1);
    return place;
}

static bool grow(Table *table) {
    enum { LEAST_CAPACITY = 1 << 14 }; /* whole pages, whatever the size of an entry */
    const size_t capacity = larger(2 * table->capacity, LEAST_CAPACITY);
    const Table grown = {os_map(capacity * sizeof(Entry), 1), table->count, capacity};
    if (!grown.entries)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].address)
            grown.entries[place_of(&grown, table->entries[i].address)] = table->entries[i];
    table_clear(table);
    *table = grown;
    return true;
}

bool table_put(Table *table, const void *address, uint64_t value) {
    if (table->count >= table->capacity / 2 && !grow(table))
        return false;
    table->entries[place_of(table, address)] = (Entry){address, value};
    table->count++;
    return true;
}

uint64_t table_take(Table *table, const void *address) {
    const uint64_t value = table->count != 0 ? table->entries[place_of(table, address)].value : 0;
    if (value == 0)
        return 0;
    /* A later entry moves into the hole if its search would otherwise stop there. */
    const size_t mask = table->capacity - 1;
    size_t hole = place_of(table, address);
    for (size_t next = (hole + 1) & mask; table->entries[next].address; next = (next + 1) & mask) {
        if (((next - home_of(table, table->entries[next].address)) & mask) >=
            ((next - hole) & mask)) {
            table->entries[hole] = table->entries[next];
            hole = next;
        }
    }
    table->entries[hole] = (Entry){0};
    table->count--;
    return value;
}

void table_clear(Table *table) {
    if (table->entries)
        os_unmap(table->entries, table->capacity * sizeof(Entry));
    *table = (Table){0};
}
