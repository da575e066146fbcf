#include "control/socket/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/base/unix_socket.h"

static bool clear_the_way(const char *path, struct sf_error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return sf_fail(error, "%s is there already, and is not a socket", path);

    int probe = sf_unix_connect(path, SOCK_NONBLOCK);
    if (probe >= 0)
        close(probe);
    if (probe >= 0 || errno == EAGAIN)
        return sf_fail(error, "another daemon is listening on %s", path);
    return (errno == ECONNREFUSED && unlink(path) == 0) ||
           sf_fail(error, "cannot replace %s: %s", path, strerror(errno));
}

static int bind_and_listen(const struct sockaddr_un *address, struct sf_error *error)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    mode_t mask = umask(0117);
    bool listening = fd >= 0 && bind(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 &&
                     listen(fd, SOMAXCONN) == 0;
    umask(mask);
    if (listening)
        return fd;
    sf_error_set(error, "cannot listen on %s: %s", address->sun_path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

int sf_listen(const char *path, struct sf_error *error)
{
    struct sockaddr_un address;
    if (!sf_unix_address(path, &address)) {
        sf_error_set(error, "a socket's path has from 1 to %zu bytes",
                     sizeof(address.sun_path) - 1);
        return -1;
    }
    struct sockaddr_un copy = address;
    const char *directory = dirname(copy.sun_path);
    if (!sf_make_directory(directory, 0755, error)) {
        sf_error_set(error, "%s; --socket names another place", error->message);
        return -1;
    }

    /* Two daemons that start together must not both find the socket stale. The lock is only tried,
     * since a daemon whose state is in the same directory holds it for good. */
    int lock = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int tries = 0; lock >= 0 && tries < 20 && flock(lock, LOCK_EX | LOCK_NB) != 0; tries++)
        usleep(5000);
    int fd = clear_the_way(path, error) ? bind_and_listen(&address, error) : -1;
    if (lock >= 0)
        close(lock);
    return fd;
}
