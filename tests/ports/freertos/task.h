/* A stand-in for FreeRTOS's scheduler. platform.c has the functions. */
#ifndef STAND_IN_TASK_H
#define STAND_IN_TASK_H

enum { taskSCHEDULER_SUSPENDED, taskSCHEDULER_NOT_STARTED, taskSCHEDULER_RUNNING };

long xTaskGetSchedulerState(void);
void *xTaskGetCurrentTaskHandle(void);
void vTaskSuspendAll(void);
long xTaskResumeAll(void);

#endif
