/* All the start-up that qemu's mps2-an386 board, a Cortex-M4, needs. Link it with
 * --specs=rdimon.specs -Wl,--section-start=.vectors=0, and newlib does the rest. */
#include <stdint.h>
#include <stdlib.h>

void _start(void);

static void on_fault(void) {
    _Exit(99);
}

__attribute__((section(".vectors"))) const struct {
    uintptr_t stack;
    void (*handlers[3])(void); /* of a reset, of the interrupt that has no mask, and of a fault */
} vectors = {0x400000, {_start, on_fault, on_fault}};
