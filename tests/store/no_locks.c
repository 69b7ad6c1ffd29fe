/* Preloaded, it makes a kind of file lock fail as on a drive without them: FLOCK_ERRNO for flock,
   and FCNTL_ERRNO for fcntl, give the error's number. Without either, every call goes through. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>

static int is_refused(const char *variable) {
    const char *number = getenv(variable);
    if (number) errno = atoi(number);
    return number != NULL;
}

int flock(int file, int operation) {
    int (*real)(int, int) = dlsym(RTLD_NEXT, "flock");
    return is_refused("FLOCK_ERRNO") ? -1 : real(file, operation);
}

#define FCNTL(name)                                                                \
    int name(int file, int command, ...) {                                         \
        int (*real)(int, int, ...) = dlsym(RTLD_NEXT, #name);                      \
        va_list rest;                                                              \
        va_start(rest, command);                                                   \
        void *argument = va_arg(rest, void *);                                     \
        va_end(rest);                                                              \
        int locks = command == F_SETLK || command == F_SETLKW || command == F_GETLK; \
        return locks && is_refused("FCNTL_ERRNO") ? -1 : real(file, command, argument); \
    }

FCNTL(fcntl)
FCNTL(fcntl64)
