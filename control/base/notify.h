/* Tells systemd how the service is doing, if systemd is listening: sd_notify(3). The protocol is
 * one datagram, which is not worth a dependency on libsystemd.
 *
 * Threads: any. Cost: system calls. */
#ifndef SF_CONTROL_BASE_NOTIFY_H
#define SF_CONTROL_BASE_NOTIFY_H

bool sf_notify_is_heard(void);
void sf_notify(const char *message);

/* systemd's descriptor store holds a copy of `fd` through a crash or a restart, and gives it to the
 * next process. A stop empties it. These wait while systemd is behind. */
void sf_notify_store(const char *name, int fd);
void sf_notify_unstore(const char *name);

#endif
