#include "control/daemon/succession.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The numbers of the descriptors, each after a blank. systemd's way wants them in a row from 3, and
 * they cannot be moved there while other threads use those. Every release must read this. */
#define KEPT_FDS "SUNFLOWER_KEPT_FDS"
#define FIRST_SYSTEMD_FD 3

static bool inherit(struct sf_succession *succession, int fd)
{
    int *fds = reallocarray(succession->inherited, succession->inherited_count + 1, sizeof(*fds));
    if (!fds)
        return false;
    succession->inherited = fds;
    fds[succession->inherited_count++] = fd;
    return true;
}

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

static bool take_descriptors(struct sf_succession *succession)
{
    bool whole = true;
    long from_systemd = number_in("LISTEN_PID") == getpid() ? number_in("LISTEN_FDS") : 0;
    for (int i = 0; whole && i < from_systemd; i++)
        whole = inherit(succession, FIRST_SYSTEMD_FD + i);
    for (char *rest = getenv(KEPT_FDS); whole && rest && *rest == ' ';)
        whole = inherit(succession, (int)strtol(rest + 1, &rest, 10));

    /* They would be false after an exec, which keeps the process ID. */
    unsetenv("LISTEN_PID");
    unsetenv("LISTEN_FDS");
    unsetenv("LISTEN_FDNAMES");
    unsetenv(KEPT_FDS);
    return whole;
}

/* Copies, since parsers may write to their arguments. The path is not /proc/self/exe, which is the
 * file that an upgrade replaces, and which hides a symbolic link that an upgrade may move. */
static bool copy_command(struct sf_succession *succession, int count, char *const *arguments)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): so the kernel gives it. */
    const char *program = (const char *)getauxval(AT_EXECFN);
    char **command = succession->command = (char **)calloc(count + 2, sizeof(*command));
    for (int i = 0; command && i <= count; i++)
        if (!(command[i] = strdup(i == 0 ? program : arguments[i - 1])))
            return false;
    return command != NULL;
}

bool sf_succession_begin(struct sf_succession *succession, int count, char *const *arguments,
                         struct sf_error *error)
{
    *succession = (struct sf_succession){};
    sched_getaffinity(0, sizeof(succession->cpus), &succession->cpus);
    return (copy_command(succession, count, arguments) && take_descriptors(succession)) ||
           sf_fail_memory(error);
}

void sf_succession_end(struct sf_succession *succession)
{
    for (char **word = succession->command; word && *word; word++)
        free(*word);
    free((void *)succession->command);
    free(succession->inherited);
}

int sf_succession_listener(const struct sf_succession *succession, const char *path)
{
    for (size_t i = 0; i < succession->inherited_count; i++) {
        int fd = succession->inherited[i];
        struct sockaddr_un address = {};
        if (getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) == 0 &&
            address.sun_family == AF_UNIX &&
            strncmp(address.sun_path, path, sizeof(address.sun_path)) == 0) {
            fcntl(fd, F_SETFD, FD_CLOEXEC);
            fcntl(fd, F_SETFL, O_NONBLOCK);
            return fd;
        }
    }
    return -1;
}

/* DPDK opens its files without O_CLOEXEC, and they would keep its devices and locks taken. */
static bool close_all_on_exec(void)
{
    DIR *open_files = opendir("/proc/self/fd");
    if (!open_files)
        return false;
    for (const struct dirent *entry; (entry = readdir(open_files));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        if (fd > STDERR_FILENO)
            fcntl(fd, F_SETFD, FD_CLOEXEC);
    }
    closedir(open_files);
    return true;
}

static bool keep_on_exec(const int *fds, size_t count)
{
    char *list = malloc(count * sizeof(" 2147483647") + 1), *end = list;
    if (!list)
        return false;
    *end = '\0';
    for (size_t i = 0; i < count; i++) {
        fcntl(fds[i], F_SETFD, 0);
        end += sprintf(end, " %d", fds[i]);
    }
    bool kept = setenv(KEPT_FDS, list, true) == 0;
    free(list);
    return kept;
}

void sf_succession_exec(const struct sf_succession *succession, const int *fds, size_t count,
                        struct sf_error *error)
{
    sched_setaffinity(0, sizeof(succession->cpus), &succession->cpus);
    if (close_all_on_exec() && keep_on_exec(fds, count))
        execv(succession->command[0], succession->command);
    sf_error_set(error, "cannot run %s: %s", succession->command[0], strerror(errno));
}
