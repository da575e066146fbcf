/* Opening an input: a source, with a decompressor on it if it needs one. */
#include "control/input/open.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "control/input/decompress.h"

struct sf_input *sf_input_from_source(struct sf_byte_source source, const char *name,
                                      struct sf_error *error)
{
    struct sf_input *input = sf_input_create(source, name, error);
    if (input && sf_input_decompress(input, error))
        return input;
    sf_error_locate(error, "%s", name);
    sf_input_close(input);
    return NULL;
}

ssize_t sf_read_some(int fd, void *out, size_t size, struct sf_error *error)
{
    ssize_t got = TEMP_FAILURE_RETRY(read(fd, out, size));
    if (got < 0)
        sf_error_set(error, "%s", strerror(errno));
    return got;
}

int sf_open_to_read(const char *path, const char **name, struct sf_error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    *name = is_stdin ? "stdin" : path;
    int fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        sf_error_set(error, "%s: %s", *name, strerror(errno));
    return fd;
}

static ssize_t read_fd(void *state, struct sf_input *below, uint8_t *out, size_t size,
                       struct sf_error *error)
{
    (void)below;
    return sf_read_some((int)(intptr_t)state, out, size, error);
}

static void close_fd(void *state)
{
    close((int)(intptr_t)state);
}

struct sf_input *sf_input_open(const char *path, struct sf_error *error)
{
    const char *name;
    int fd = sf_open_to_read(path, &name, error);
    if (fd < 0)
        return NULL;
    struct sf_byte_source source = {read_fd, close_fd, (void *)(intptr_t)fd};
    return sf_input_from_source(source, name, error);
}

struct sf_input *sf_input_from_fd(int fd, const char *name, struct sf_error *error)
{
    struct sf_byte_source source = {read_fd, NULL, (void *)(intptr_t)fd};
    return sf_input_from_source(source, name, error);
}
