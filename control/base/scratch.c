#include "control/base/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *directory(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

void sf_scratch_explain(int cause, struct sf_error *error)
{
    sf_error_set(error, "cannot make a temporary file in %s: %s; set TMPDIR to another place",
                 directory(), strerror(cause));
    errno = cause;
}

int sf_scratch_open(struct sf_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/sunflower-XXXXXX", directory());
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0)
        sf_scratch_explain(errno, error);
    else
        unlink(path);
    return fd;
}

bool sf_write_all(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)data + done, size - done);
        if (written < 0 && errno != EINTR)
            return false;
        if (written > 0)
            done += (size_t)written;
    }
    return true;
}
