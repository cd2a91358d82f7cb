/* WAMR's platform layer for one thread and no operating system. Every board uses it. */
#pragma once

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BH_APPLET_PRESERVED_STACK_SIZE 0
#define BH_THREAD_DEFAULT_PRIORITY 0

typedef int korp_thread, korp_tid, korp_mutex, korp_cond, korp_sem;

/* WAMR formats only error messages, which nothing reads. This keeps printf out of the image. */
int platform_no_message(char *buffer, size_t size, ...);
#undef snprintf
#undef vsnprintf
#define snprintf platform_no_message
#define vsnprintf platform_no_message
