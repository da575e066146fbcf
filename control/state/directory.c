#include "control/state/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "control/base/files.h"

bool sf_directory_take(struct sf_directory *directory, const char *path, struct sf_error *error)
{
    directory->fd = -1;
    snprintf(directory->journal, sizeof(directory->journal), "%s/" SF_JOURNAL, path);
    if (!sf_make_directory(path, 0750, error))
        return false;
    directory->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory->fd < 0)
        return sf_fail(error, "cannot open %s: %s", path, strerror(errno));
    if (flock(directory->fd, LOCK_EX | LOCK_NB) != 0)
        return sf_fail(error, "%s: %s", path,
                       errno == EWOULDBLOCK ? "another daemon is using this state directory"
                                            : strerror(errno));
    /* The directory may be new, and is no use unless its own name is on the disk. */
    int parent = openat(directory->fd, "..", O_RDONLY | O_CLOEXEC);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    return true;
}

void sf_directory_leave(struct sf_directory *directory)
{
    if (directory->fd >= 0)
        close(directory->fd);
}

bool sf_fail_to_save(const struct sf_directory *directory, int cause, struct sf_error *error)
{
    return sf_fail(error, "cannot write %s: %s", directory->journal, strerror(cause));
}
