#include "control/ctl/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define PATIENCE_SECONDS 2
#define SAME_INTERRUPTION_MS 500 /* timeout(1) sends its signal twice */

static const int signals[] = {SIGINT, SIGTERM, SIGPIPE};
#define SIGNAL_COUNT (sizeof(signals) / sizeof(signals[0]))

static struct sigaction former[SIGNAL_COUNT];
static _Atomic int heard, to_tell;
static _Atomic long heard_ms;
static _Atomic bool has_no_reader;

static void hear(int number)
{
    int saved_errno = errno;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long now_ms = now.tv_sec * 1000 + now.tv_nsec / 1000000;
    if (number == SIGPIPE)
        has_no_reader = true;
    if (number == SIGTERM)
        alarm(PATIENCE_SECONDS);
    if (!heard) {
        heard = number;
        heard_ms = now_ms;
        if (to_tell >= 0)
            send(to_tell, "\n", 1, MSG_NOSIGNAL);
    } else if (number == SIGINT && now_ms - heard_ms > SAME_INTERRUPTION_MS) {
        signal(SIGINT, SIG_DFL);
        raise(SIGINT);
    }
    errno = saved_errno;
}

void sf_interrupt_catch(int socket)
{
    heard = 0;
    to_tell = socket;
    struct sigaction action = {.sa_handler = hear, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        sigaction(signals[i], &action, &former[i]);
}

int sf_interrupt_release(void)
{
    fflush(stdout);
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        sigaction(signals[i], &former[i], NULL);
    if (has_no_reader) { /* which is no failure: `head` has had enough */
        __fpurge(stdout);
        clearerr(stdout);
    }
    return heard;
}

bool sf_interrupt_wait(int fd, int timeout_ms)
{
    fflush(stdout);
    if (ferror(stdout) && !heard) { /* a full disk, which stays for the caller to report */
        raise(SIGPIPE);
        has_no_reader = false;
    }
    if (heard)
        return false;
    struct pollfd events[] = {{.fd = fd, .events = POLLIN}, {.fd = STDOUT_FILENO}};
    if (poll(events, 2, timeout_ms) > 0 && events[1].revents)
        raise(SIGPIPE);
    return !heard;
}
