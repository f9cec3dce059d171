/* Takes the place of FreeRTOS's heap_4.c, and follows the same settings in FreeRTOSConfig.h.
 * -DBUDDY_HEAP_SIZE overrides configTOTAL_HEAP_SIZE, and -DBUDDY_HEAP_LOG prints each call. */

/* As in the kernel's own files, this keeps task.h from renaming calls for an MPU. */
#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

#if defined(INCLUDE_xTaskGetSchedulerState) && !INCLUDE_xTaskGetSchedulerState && !configUSE_TIMERS
#error "set INCLUDE_xTaskGetSchedulerState to 1 in FreeRTOSConfig.h"
#endif
#ifdef BUDDY_HEAP_START /* libc's malloc would not know, and might use the same memory. */
#error "to place this heap, use configAPPLICATION_ALLOCATED_HEAP and not BUDDY_HEAP_START"
#endif

#if configAPPLICATION_ALLOCATED_HEAP == 1
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#define HEAP_MEMORY ucHeap
#undef BUDDY_HEAP_SIZE /* The array has its own size. */
#endif
#ifndef BUDDY_HEAP_SIZE
#define BUDDY_HEAP_SIZE configTOTAL_HEAP_SIZE
#endif
#ifndef BUDDY_HEAP_ALIGNMENT
#define BUDDY_HEAP_ALIGNMENT portBYTE_ALIGNMENT
#endif

#define BUDDY_PORT_HEAP buddy_freertos_heap
#define BUDDY_PORT_EVENT buddy_freertos_event
#include "buddy_freertos.h"

static size_t allocations, frees, least_free_bytes = SIZE_MAX;

/* Before the scheduler starts there is only one task, and resuming would leave interrupts masked.
 */
static void lock(void) {
    if (xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED)
        vTaskSuspendAll();
}

static void unlock(void) {
    if (xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED)
        (void)xTaskResumeAll();
}

static const void *current_task(void) {
    return xTaskGetCurrentTaskHandle();
}

static size_t free_bytes(const BuddyAllocator *heap) {
    return heap ? (size_t)buddy_usage(heap).free_bytes : 0;
}

static size_t update_least_free_bytes(const BuddyAllocator *heap) {
    const size_t now = free_bytes(heap);
    if (now < least_free_bytes)
        least_free_bytes = now;
    return least_free_bytes;
}

/* As in heap_4, a request for 0 bytes fails. */
KEPT void *pvPortMalloc(size_t size) {
    BuddyAllocator *const heap = begin_call();
    void *const block = size > 0 ? allocate(heap, portBYTE_ALIGNMENT, size) : NULL;
    allocations += block != NULL;
    update_least_free_bytes(heap);
    traceMALLOC(block, block ? buddy_usable_size(heap, block) : size);
    end_call();
#if configUSE_MALLOC_FAILED_HOOK == 1
    void vApplicationMallocFailedHook(void); /* NOLINT(readability-redundant-declaration) */
    if (!block)
        vApplicationMallocFailedHook();
#endif
    return block;
}

KEPT void *pvPortCalloc(size_t count, size_t size) {
    const size_t total = array_size(count, size);
    return cleared(pvPortMalloc(total), total);
}

KEPT void vPortFree(void *block) {
    if (!block)
        return;
    BuddyAllocator *const heap = begin_call();
    const size_t size = heap ? buddy_usable_size(heap, block) : 0; /* 0 for a wrong pointer */
#if configHEAP_CLEAR_MEMORY_ON_FREE == 1
    end_call();
    cleared(block, size);
    begin_call();
#endif
    if (release(heap, block)) {
        frees++;
        traceFREE(block, size);
    }
    end_call();
    configASSERT(size > 0);
    (void)size;
}

size_t xPortGetFreeHeapSize(void) {
    const size_t bytes = free_bytes(begin_call());
    end_call();
    return bytes;
}

size_t xPortGetMinimumEverFreeHeapSize(void) {
    const size_t bytes = update_least_free_bytes(begin_call());
    end_call();
    return bytes;
}

void xPortResetHeapMinimumEverFreeHeapSize(void) {
    least_free_bytes = free_bytes(begin_call());
    end_call();
}

void vPortGetHeapStats(HeapStats_t *stats) {
    const BuddyAllocator *const heap = begin_call();
    const FreeBlocks blocks = find_free_blocks(heap);
    *stats = (HeapStats_t){
        .xAvailableHeapSpaceInBytes = free_bytes(heap),
        .xSizeOfLargestFreeBlockInBytes = blocks.largest,
        .xSizeOfSmallestFreeBlockInBytes = blocks.smallest,
        .xNumberOfFreeBlocks = blocks.count,
        .xMinimumEverFreeBytesRemaining = update_least_free_bytes(heap),
        .xNumberOfSuccessfulAllocations = allocations,
        .xNumberOfSuccessfulFrees = frees,
    };
    end_call();
}

/* The heap sets itself up on first use. */
void vPortInitialiseBlocks(void) {}

/* A program calls this before it starts the scheduler again. Every block is forgotten. */
void vPortHeapResetState(void) {
    is_ready = false;
    allocations = frees = 0;
    least_free_bytes = SIZE_MAX;
#ifdef BUDDY_HEAP_LOG
    buddy_heap_log_lines = 0; /* To the log's reader, this is a restart of the device. */
#endif
}
