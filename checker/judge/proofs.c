#include "checker/judge/proofs.h"

#include <stdlib.h>

/* The judge finds a fault once twice the memory size is live, so no more blocks than this fit. */
enum { MOST_BLOCKS = 4 * MOST_PARTS };

static struct {
    Finding *finding;
    Evidence *evidence;
    size_t memory, part;
    uint32_t next_number;
    struct Placed {
        uintptr_t address;
        uint32_t number;
        bool is_freed;
    } blocks[MOST_BLOCKS]; /* of the last filling, by address */
    size_t count;
} proof;

size_t proof_least_part(Setup setup) {
    return setup.basic_block_size > 128 ? 4 * setup.basic_block_size : 512;
}

size_t proof_part(Setup setup) {
    size_t part = setup.memory_size / MOST_PARTS;
    while (part < proof_least_part(setup))
        part *= 2;
    return part;
}

/* ---- Calls. After a fault, or when time is up, they do nothing. ---- */

static bool make(Call call) {
    Finding *const finding = proof.finding;
    finding->is_unfinished |= finding->must_stop || proof.evidence->call_count == MOST_PROOF_CALLS;
    if (finding->fault != FAULT_NONE || finding->is_unfinished)
        return false;
    finding->call = proof.evidence->call_count;
    proof.evidence->calls[proof.evidence->call_count++] = call;
    return judge_call(call);
}

/* Returns the block's address, or 0. */
static uintptr_t request(size_t size) {
    const uint32_t number = proof.next_number++;
    proof.evidence->last_size = size;
    return make((Call){VERB_MALLOC, number, size}) ? judge_address_of(number) : 0;
}

static void release(size_t place) {
    make((Call){VERB_FREE, proof.blocks[place].number, 0});
    proof.blocks[place].is_freed = true;
    proof.evidence->freed++;
}

static int by_address(const void *one, const void *other) {
    const uintptr_t first = ((const struct Placed *)one)->address;
    const uintptr_t second = ((const struct Placed *)other)->address;
    return (first > second) - (first < second);
}

/* Requests `size` bytes until that is refused, or `most` times. */
static void fill(size_t size, size_t most) {
    uintptr_t address;
    for (proof.count = 0; proof.count < most && (address = request(size)) != 0; proof.count++)
        proof.blocks[proof.count] = (struct Placed){address, proof.next_number - 1, false};
    qsort(proof.blocks, proof.count, sizeof *proof.blocks, by_address);
    proof.evidence->filled = proof.count;
    proof.evidence->distance = SIZE_MAX;
    for (size_t i = 1; i < proof.count; i++)
        if (proof.blocks[i].address - proof.blocks[i - 1].address < proof.evidence->distance)
            proof.evidence->distance = proof.blocks[i].address - proof.blocks[i - 1].address;
}

static void fill_heap(void) {
    fill(proof.part / 2 + 1, MOST_BLOCKS);
}

/* ---- The proofs ---- */

/* An eighth leaves room for a large header, in a region that has been rounded down. */
static Conclusion splits(void) {
    fill_heap();
    return proof.count >= proof.memory / proof.part / 8 ? SHOWN : DISPROVED;
}

/* The first and last blocks stay, so that moving a pointer back from either end gains nothing. */
static Conclusion reuses(void) {
    Evidence *const evidence = proof.evidence;
    fill_heap();
    for (size_t i = 1; i + 1 < proof.count; i += 2)
        release(i);
    if (evidence->freed == 0)
        return NOT_SHOWN_TOO_FEW_BLOCKS;
    while (evidence->served_again < evidence->freed && request(proof.part / 2 + 1))
        evidence->served_again++;
    return evidence->served_again == evidence->freed ? SHOWN : DISPROVED;
}

/* Any four neighbours include two buddies, and any sixteen include a run of eight that merge. */
static Conclusion merges(void) {
    fill_heap();
    if (proof.count < 8)
        return NOT_SHOWN_TOO_FEW_BLOCKS;
    for (size_t i = proof.count / 4; i < proof.count * 3 / 4; i++)
        release(i);
    return request((proof.count < 32 ? 1 : 2) * proof.part + 1) ? SHOWN : DISPROVED;
}

static bool is_in_a_hole(uintptr_t address) {
    for (size_t i = 1; i + 1 < proof.count; i++)
        if (proof.blocks[i].is_freed && proof.blocks[i - 1].address < address &&
            address < proof.blocks[i + 1].address)
            return true;
    return false;
}

/* Whether a buddy system could have put a block there, in a region of twice the memory size. */
static bool is_on_the_grid(uintptr_t address) {
    const size_t step = proof.evidence->distance;
    const uintptr_t first = proof.blocks[0].address;
    const uintptr_t last = proof.blocks[proof.count - 1].address;
    const uintptr_t span = (address > last ? address : last) - (address < first ? address : first);
    return (step & (step - 1)) == 0 && (address - first) % step == 0 && span <= 2 * proof.memory;
}

/* In a full region, a new block can only lie where one was freed. Memory from malloc, counted
 * against the memory size, has no such limit. */
static Conclusion has_one_region(void) {
    fill_heap();
    if (request(proof.memory / 4 + 1))
        return DISPROVED_BY_FULL_HEAP;
    while (request(proof.part + 1)) /* an allocator with size classes may have a little room left */
        continue;
    for (size_t i = 1; i + 1 < proof.count; i += 2)
        if ((proof.blocks[i + 1].address - proof.blocks[i - 1].address) / 3 <
            proof.evidence->distance)
            release(i);
    if (proof.evidence->freed == 0)
        return NOT_SHOWN_TOO_FEW_BLOCKS;
    const uintptr_t address = request(proof.part + 1);
    if (!address || is_in_a_hole(address))
        return SHOWN;
    return is_on_the_grid(address) ? DOUBTED : DISPROVED;
}

/* Small blocks may lie far apart because of the header or the basic block size. That is no excuse
 * at the largest size, or once a smaller size has shown how little room those take. */
static Conclusion wastes_little(void) {
    bool was_close = false;
    for (size_t power = 64; power <= proof.part; power *= 2) {
        fill(power / 2 + 1, 8);
        if (proof.count < 2)
            return NOT_SHOWN_TOO_FEW_BLOCKS;
        const bool is_close = proof.evidence->distance < 2 * power;
        if (was_close && !is_close)
            return DOUBTED;
        was_close = is_close;
        for (size_t i = 0; i < proof.count; i++)
            release(i);
    }
    return was_close ? SHOWN : DOUBTED;
}

void judge_proof(const Script *script, Finding *finding) {
    static Conclusion (*const proofs[])(void) = {[PROOF_SPLITS] = splits,
                                                 [PROOF_REUSES] = reuses,
                                                 [PROOF_MERGES] = merges,
                                                 [PROOF_ONE_REGION] = has_one_region,
                                                 [PROOF_LITTLE_WASTE] = wastes_little};
    proof.finding = finding;
    proof.evidence = &finding->evidence;
    proof.memory = script->rules.setup.memory_size;
    proof.part = proof_part(script->rules.setup);
    if (!judge_open(script, finding))
        return;
    finding->evidence.conclusion = proofs[script->rules.proof]();
    if (finding->fault == FAULT_NONE)
        finding->stage = STAGE_DONE;
}
