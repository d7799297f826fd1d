/* The clock, the shared memory and the semaphores that ION sees. All of them end with its process. */
#ifndef DTN_COSIM_CONFINEMENT_H
#define DTN_COSIM_CONFINEMENT_H

#include <time.h>

void set_clock(time_t seconds);

/* By a microsecond, and never into the next second. */
void advance_clock_slightly(void);

/* `what` follows the words "ION could not". */
__attribute__((noreturn)) void give_up(const char *what);

#endif
