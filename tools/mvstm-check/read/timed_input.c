/* A stream that polls before it reads, so that the readers of all formats share one deadline. */
#include "timed_input.h"

#include "../base/budget.h"
#include "../base/vector.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BUFFER_BYTES = 1 << 16,
    MILLISECONDS_PER_SECOND = 1000
};

struct timed_input {
    FILE *source;
    int descriptor; /* negative for a stream in memory, which never makes its reader wait */
    double deadline;
    char buffer[BUFFER_BYTES];
};

FILE *open_without_waiting(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return NULL;
    FILE *file = fdopen(descriptor, "rb");
    if (!file)
        out_of_memory();
    return file;
}

static ssize_t read_in_time(void *cookie, char *bytes, size_t size)
{
    const struct timed_input *input = cookie;
    for (;;) {
        double left = (input->deadline - seconds_now()) * MILLISECONDS_PER_SECOND;
        if (left <= 0) {
            errno = ETIMEDOUT;
            return -1;
        }
        if (input->descriptor < 0) {
            size_t count = fread(bytes, 1, size, input->source);
            return ferror(input->source) ? -1 : (ssize_t)count;
        }
        struct pollfd wanted = {.fd = input->descriptor, .events = POLLIN};
        int ready = poll(&wanted, 1, left < INT_MAX ? (int)left + 1 : INT_MAX);
        if (ready == 0)
            continue;
        ssize_t count = ready < 0 ? -1 : read(input->descriptor, bytes, size);
        if (count >= 0 || (errno != EINTR && errno != EAGAIN))
            return count;
    }
}

static int seek(void *cookie, off64_t *offset, int whence)
{
    *offset = lseek64(((const struct timed_input *)cookie)->descriptor, *offset, whence);
    return *offset < 0 ? -1 : 0;
}

static int release(void *cookie)
{
    free(cookie);
    return 0;
}

FILE *timed_input_over(FILE *source, double deadline)
{
    struct timed_input *input = allocate(1, sizeof *input);
    input->source = source;
    input->descriptor = fileno(source);
    input->deadline = deadline;
    FILE *file = fopencookie(
        input, "rb", (cookie_io_functions_t){.read = read_in_time, .seek = seek, .close = release});
    if (!file)
        out_of_memory();
    (void)setvbuf(file, input->buffer, _IOFBF, sizeof input->buffer);
    return file;
}
