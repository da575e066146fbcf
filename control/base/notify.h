/* Tells systemd how the service is doing, if systemd is listening: sd_notify(3). The protocol is
 * one datagram, which is not worth a dependency on libsystemd. */
#ifndef SF_CONTROL_BASE_NOTIFY_H
#define SF_CONTROL_BASE_NOTIFY_H

void sf_notify(const char *message);

#endif
