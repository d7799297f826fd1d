/* Small programs with a planted fault, which threads that take turns never meet. The argument chooses one. */

#include <pthread.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
static int balance;
static int *volatile mailbox = &balance;

/* It lets go of the lock between reading and writing. */
static void *deposit(void *unused) {
    pthread_mutex_lock(&first);
    int seen = balance;
    pthread_mutex_unlock(&first);
    pthread_mutex_lock(&first);
    balance = seen + 1;
    pthread_mutex_unlock(&first);
    return unused;
}

static void *deposit_soundly(void *unused) {
    pthread_mutex_lock(&first);
    pthread_mutex_lock(&second);
    balance++;
    pthread_mutex_unlock(&second);
    pthread_mutex_unlock(&first);
    return unused;
}

static void *lock_backwards(void *unused) {
    pthread_mutex_lock(&second);
    pthread_mutex_lock(&first);
    balance++;
    pthread_mutex_unlock(&first);
    pthread_mutex_unlock(&second);
    return unused;
}

static void *fill_mailbox(void *unused) {
    *mailbox += 2;
    return unused;
}

static void *close_mailbox(void *unused) {
    mailbox = NULL;
    return unused;
}

int main(int count, char **words) {
    const struct {
        const char *name;
        void *(*threads[2])(void *);
    } programs[] = {
        {"sound", {deposit_soundly, deposit_soundly}},
        {"race", {deposit, deposit}},
        {"deadlock", {deposit_soundly, lock_backwards}},
        {"crash", {fill_mailbox, close_mailbox}},
    };
    for (size_t i = 0; i < sizeof programs / sizeof *programs; i++) {
        if (count == 2 && strcmp(words[1], programs[i].name) == 0) {
            pthread_t threads[2];
            pthread_create(&threads[0], NULL, programs[i].threads[0], NULL);
            pthread_create(&threads[1], NULL, programs[i].threads[1], NULL);
            pthread_join(threads[0], NULL);
            pthread_join(threads[1], NULL);
            printf("balance %d\n", balance);
        }
    }
    return balance != 2;
}
