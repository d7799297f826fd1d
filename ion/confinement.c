/* Each function that has a name of the system's or of ION's takes the place of that one. */
#define _GNU_SOURCE
#include "confinement.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/time.h>
#include <unistd.h>

#define MOST_SEGMENTS 32

struct segment {
	int key;
	char *memory;
};

struct named_semaphore {
	sem_t semaphore;
	char name[64];
	struct named_semaphore *next;
};

/* Before time 0 of any run. ION takes a time before 2000 for a clock that is not set. */
static struct timeval now = {.tv_sec = 999999999};
static struct segment segments[MOST_SEGMENTS];
static uintptr_t segment_count;
static struct named_semaphore *semaphores;

void give_up(const char *what)
{
	fprintf(stderr, "ION could not %s\n", what);
	_exit(1);
}

void set_clock(time_t seconds)
{
	if (seconds != now.tv_sec) {
		now = (struct timeval){.tv_sec = seconds};
	}
}

void advance_clock_slightly(void)
{
	now.tv_usec += now.tv_usec < 999999;
}

time_t time(time_t *seconds)
{
	if (seconds) {
		*seconds = now.tv_sec;
	}
	return now.tv_sec;
}

int gettimeofday(struct timeval *restrict moment, void *restrict zone)
{
	(void)zone;
	*moment = now;
	return 0;
}

/* ION sleeps so that other processes can go first, and there are none. */
int nanosleep(const struct timespec *length, struct timespec *left)
{
	(void)length;
	(void)left;
	return 0;
}

int sched_yield(void)
{
	return 0;
}

static const struct segment *segment_of(int key)
{
	for (uintptr_t id = 0; id < segment_count && key != -1; id++) {
		if (segments[id].key == key) {
			return &segments[id];
		}
	}
	return NULL;
}

/* ION's own would write to every page. Gives whether the segment is new; a key of -1 always makes one. */
int sm_ShmAttach(int key, size_t size, char **memory, uintptr_t *id)
{
	const struct segment *const known = segment_of(key);

	if (known) {
		*memory = known->memory;
		*id = (uintptr_t)(known - segments);
		return 0;
	}
	*memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (*memory == MAP_FAILED || segment_count == MOST_SEGMENTS) {
		give_up("get its memory");
	}
	*id = segment_count++;
	segments[*id] = (struct segment){key, *memory};
	return 1;
}

/* ION asks this whether a key is in use. */
int shmget(key_t key, size_t size, int flags)
{
	(void)size;
	if (flags & IPC_CREAT) {
		give_up("be kept from the machine's shared memory; build it with shared libraries");
	}
	errno = ENOENT;
	return segment_of(key) ? 0 : -1;
}

int shmdt(const void *memory)
{
	(void)memory;
	return 0;
}

/* An id of ours may also be that of another program's segment. */
int shmctl(int id, int command, struct shmid_ds *status)
{
	(void)id;
	(void)command;
	(void)status;
	return 0;
}

int semget(key_t key, int count, int flags)
{
	(void)key;
	(void)count;
	(void)flags;
	give_up("be kept from the machine's semaphores; build it with POSIX named semaphores");
}

static struct named_semaphore *semaphore_of(const char *name)
{
	struct named_semaphore *known = semaphores;

	while (known && strcmp(known->name, name) != 0) {
		known = known->next;
	}
	return known;
}

/* ION makes every semaphore with the value 0. */
sem_t *sem_open(const char *name, int flags, ...)
{
	struct named_semaphore *known = semaphore_of(name);

	if (known && (flags & O_EXCL)) {
		errno = EEXIST;
		return SEM_FAILED;
	}
	if (!known) {
		known = calloc(1, sizeof *known);
		if (!known || sem_init(&known->semaphore, 0, 0) != 0) {
			give_up("make a semaphore");
		}
		snprintf(known->name, sizeof known->name, "%s", name);
		known->next = semaphores;
		semaphores = known;
	}
	return &known->semaphore;
}

int sem_close(sem_t *semaphore)
{
	(void)semaphore;
	return 0;
}

int sem_unlink(const char *name)
{
	struct named_semaphore *const known = semaphore_of(name);

	if (known) {
		known->name[0] = '\0';
	}
	return 0;
}
