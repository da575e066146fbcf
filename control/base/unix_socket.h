/* Unix sockets by path. Both functions fail with errno set. */
#ifndef SF_CONTROL_BASE_UNIX_SOCKET_H
#define SF_CONTROL_BASE_UNIX_SOCKET_H

#include <sys/socket.h>
#include <sys/un.h>

bool sf_unix_address(const char *path, struct sockaddr_un *address);

/* Returns a stream socket made with the extra `flags`, or -1. */
int sf_unix_connect(const char *path, int flags);

#endif
