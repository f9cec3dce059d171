/* A stand-in for the part of FreeRTOS that a heap uses. platform.c has the functions. */
#ifndef STAND_IN_FREERTOS_H
#define STAND_IN_FREERTOS_H

#include <stddef.h>
#include <stdint.h>

#define configTOTAL_HEAP_SIZE ((size_t)8192)
#define configUSE_MALLOC_FAILED_HOOK 1
#ifndef portBYTE_ALIGNMENT
#define portBYTE_ALIGNMENT 8
#endif

extern int failed_assertions, failed_mallocs;
extern size_t traced_bytes;
#define configASSERT(condition) (failed_assertions += !(condition))
#define traceMALLOC(block, size) (traced_bytes += (block) ? (size) : 0)
#define traceFREE(block, size) (traced_bytes -= (size))

typedef struct {
    size_t xAvailableHeapSpaceInBytes, xSizeOfLargestFreeBlockInBytes,
        xSizeOfSmallestFreeBlockInBytes, xNumberOfFreeBlocks, xMinimumEverFreeBytesRemaining,
        xNumberOfSuccessfulAllocations, xNumberOfSuccessfulFrees;
} HeapStats_t;

void *pvPortMalloc(size_t size);
void *pvPortCalloc(size_t count, size_t size);
void vPortFree(void *block);
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);
void vPortGetHeapStats(HeapStats_t *stats);
void vPortInitialiseBlocks(void);
void vPortHeapResetState(void);
void vApplicationMallocFailedHook(void);

#endif
